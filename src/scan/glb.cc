#include "scan/glb.h"

#include <tiny_gltf.h>

#include <algorithm>
#include <sstream>

#include "geometry/se3.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr const char* unlit_extension = "KHR_materials_unlit";

template <class Item>
int append_to(std::vector<Item>& items, Item item) {
  items.push_back(std::move(item));
  return static_cast<int>(items.size()) - 1;
}

template <class Values>
int add_view(tinygltf::Model& model, const Values& values, int target) {
  std::vector<unsigned char>& data = model.buffers[0].data;
  tinygltf::BufferView view;
  view.buffer = 0;
  view.byteOffset = data.size();
  view.byteLength = values.size() * sizeof values[0];
  view.target = target;
  const auto* const bytes = reinterpret_cast<const unsigned char*>(values.data());
  data.insert(data.end(), bytes, bytes + view.byteLength);
  data.resize((data.size() + 3) / 4 * 4);
  return append_to(model.bufferViews, view);
}

template <std::size_t Width>
int add_attribute(tinygltf::Model& model, const std::vector<std::array<float, Width>>& rows) {
  tinygltf::Accessor accessor;
  accessor.bufferView = add_view(model, rows, TINYGLTF_TARGET_ARRAY_BUFFER);
  accessor.componentType = TINYGLTF_COMPONENT_TYPE_FLOAT;
  accessor.type = Width == 2 ? TINYGLTF_TYPE_VEC2 : TINYGLTF_TYPE_VEC3;
  accessor.count = rows.size();
  for (std::size_t axis = 0; axis < Width; ++axis) {
    const auto [low, high] = std::ranges::minmax(rows, {}, [&](const auto& row) { return row[axis]; });
    accessor.minValues.push_back(low[axis]);
    accessor.maxValues.push_back(high[axis]);
  }
  return append_to(model.accessors, accessor);
}

template <class Index>
int add_indices(tinygltf::Model& model, const Mesh& mesh) {
  std::vector<Index> indices;
  for (const auto& triangle : mesh.triangles) indices.insert(indices.end(), triangle.begin(), triangle.end());
  tinygltf::Accessor accessor;
  accessor.bufferView = add_view(model, indices, TINYGLTF_TARGET_ELEMENT_ARRAY_BUFFER);
  accessor.componentType =
      sizeof(Index) == 2 ? TINYGLTF_COMPONENT_TYPE_UNSIGNED_SHORT : TINYGLTF_COMPONENT_TYPE_UNSIGNED_INT;
  accessor.type = TINYGLTF_TYPE_SCALAR;
  accessor.count = indices.size();
  return append_to(model.accessors, accessor);
}

int add_material(tinygltf::Model& model, const std::string& jpeg) {
  tinygltf::Image image;
  image.bufferView = add_view(model, jpeg, 0);
  image.mimeType = "image/jpeg";
  tinygltf::Texture texture;
  texture.source = append_to(model.images, image);
  texture.sampler = 0;
  tinygltf::Material material;
  material.name = "photographs " + std::to_string(model.materials.size() + 1);
  material.pbrMetallicRoughness.baseColorTexture.index = append_to(model.textures, texture);
  material.pbrMetallicRoughness.metallicFactor = 0;
  material.extensions[unlit_extension] = tinygltf::Value(tinygltf::Value::Object());
  return append_to(model.materials, material);
}

tinygltf::Primitive add_part(tinygltf::Model& model, const ScanPart& part) {
  const std::size_t count = part.mesh.vertices.size();
  const auto is_broken = [&](const auto& triangle) { return std::ranges::max(triangle) >= count; };
  if (part.mesh.triangles.empty() || part.texture.empty() || part.texture_coordinates.size() != count ||
      std::ranges::any_of(part.mesh.triangles, is_broken)) {
    throw Error(
        "each part of a scan needs triangles of its own vertices, a texture, and its coordinates at each vertex");
  }
  std::vector<std::array<float, 3>> positions, normals;
  for (const CloudPoint& vertex : part.mesh.vertices) {
    positions.push_back(vertex.position);
    normals.push_back(vertex.normal);
  }
  tinygltf::Primitive primitive;
  primitive.mode = TINYGLTF_MODE_TRIANGLES;
  primitive.attributes = {{"POSITION", add_attribute(model, positions)},
                          {"NORMAL", add_attribute(model, normals)},
                          {"TEXCOORD_0", add_attribute(model, part.texture_coordinates)}};
  primitive.indices =
      count < 0xFFFF ? add_indices<std::uint16_t>(model, part.mesh) : add_indices<std::uint32_t>(model, part.mesh);
  primitive.material = add_material(model, part.texture);
  return primitive;
}

// Row by row, as in report.json.
tinygltf::Value extras_of(const Scan& scan) {
  const auto [rotation, translation] = to_se3(scan.scan_from_world);
  Eigen::Matrix4d matrix = Eigen::Matrix4d::Identity();
  matrix.topRows<3>() << rotation, translation;
  tinygltf::Value::Array numbers;
  for (const double number : matrix.reshaped<Eigen::RowMajor>()) numbers.emplace_back(number);
  return tinygltf::Value(tinygltf::Value::Object{{"scan_from_world", tinygltf::Value(numbers)}});
}

}  // namespace

std::string encode_glb(const Scan& scan) {
  if (scan.parts.empty()) throw Error("this scan has no parts, and glTF has no empty mesh");
  tinygltf::Model model;
  model.asset.generator = "plumbline";
  model.extensionsUsed = {unlit_extension};
  model.buffers.emplace_back();
  tinygltf::Sampler& sampler = model.samplers.emplace_back();
  sampler.magFilter = TINYGLTF_TEXTURE_FILTER_LINEAR;
  sampler.minFilter = TINYGLTF_TEXTURE_FILTER_LINEAR;  // Reduced textures would mix charts that are not neighbours.
  sampler.wrapS = sampler.wrapT = TINYGLTF_TEXTURE_WRAP_CLAMP_TO_EDGE;
  tinygltf::Mesh mesh;
  tinygltf::Node node;
  mesh.name = node.name = "scan";
  for (const ScanPart& part : scan.parts) mesh.primitives.push_back(add_part(model, part));
  node.mesh = append_to(model.meshes, mesh);
  model.scenes.emplace_back().nodes = {append_to(model.nodes, node)};
  model.scenes[0].extras = extras_of(scan);
  model.defaultScene = 0;

  std::ostringstream bytes;
  tinygltf::TinyGLTF writer;
  writer.SetImageWriter(nullptr, nullptr);  // They are in the buffer already.
  if (!writer.WriteGltfSceneToStream(&model, bytes, false, true))
    throw Error("the scan could not be encoded as glTF", Error::Kind::failed);
  return std::move(bytes).str();
}

}  // namespace plumbline
