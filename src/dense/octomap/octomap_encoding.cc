#include "dense/octomap/octomap_encoding.h"

#include <fmt/format.h>

#include <cstring>

#include <map>
#include "dense/checks.h"

namespace plumbline {
namespace {

constexpr Rgb octomap_no_colour{255, 255, 255};

// What a parent needs to know of a subtree.
struct Subtree {
  std::size_t nodes = 0;  // None if it is all unknown, and one if it is a leaf.
  int log_odds = 0;       // The highest.
  Rgb colour = octomap_no_colour;

  bool operator==(const Subtree&) const = default;
};

class OctomapEncoder {
 public:
  OctomapEncoder(const BlockGrid<OccupancyBlock>& blocks, OctomapFormat format)
      : blocks_(blocks), is_binary_(format == OctomapFormat::binary) {}

  // A node's record comes before its children, and depends on them. So a first pass finds the records of all nodes
  // above the tiles. Returns the number of nodes.
  std::size_t survey() { return survey(whole_tree).nodes; }

  void write(const std::function<void(std::string_view)>& take) { write(whole_tree, take); }

 private:
  // .ot has a record for each node: log-odds, colour and a bit for each child. .bt has one for each node with children:
  // two bits for each, which say unknown, free, occupied or divided.
  static constexpr std::size_t full_record = 8, binary_record = 2;

  static constexpr int whole_tree = -2;  // In the place of a slot.

  struct UpperNode {
    std::string record;
    bool is_divided = false;
  };

  [[nodiscard]] int child_of(int slot, int octant) const {
    return slot == whole_tree ? blocks_.index().find({octant_offset(octant) - 1, BlockIndex::root_level})
                              : blocks_.index().children(slot)[octant];
  }

  [[nodiscard]] bool is_tile(int slot) const { return slot >= 0 && blocks_.key(slot).level == blocks_.level(); }

  Subtree survey(int slot) {
    if (slot == BlockIndex::none) return {};
    if (is_tile(slot)) return encode_tile(slot);
    std::array<Subtree, 8> children;
    for (int octant = 0; octant < 8; ++octant) children[octant] = survey(child_of(slot, octant));
    bytes_.clear();
    const Subtree node = encode_parent([&](int octant) { return children[octant]; });
    upper_nodes_[slot] = {bytes_, node.nodes > 1};
    return node;
  }

  void write(int slot, const std::function<void(std::string_view)>& take) {
    if (slot == BlockIndex::none) return;
    if (is_tile(slot)) {
      encode_tile(slot);
      return take(bytes_);
    }
    const auto& [record, is_divided] = upper_nodes_.at(slot);
    take(record);
    for (int octant = 0; is_divided && octant < 8; ++octant) write(child_of(slot, octant), take);
  }

  Subtree encode_tile(int tile) {
    blocks_.cache()->trim();
    bytes_.clear();
    return encode_key(blocks_.key(tile));
  }

  Subtree encode_key(const BlockKey& key) {
    if (const OccupancyBlock* block = blocks_.find(key)) return encode_cube(*block, Cell3::Zero(), block_edge);
    if (!blocks_.is_divided(key)) return {};
    return encode_parent([&](int octant) { return encode_key(key.child(octant)); });
  }

  Subtree encode_cube(const OccupancyBlock& block, const Cell3& corner, int edge) {
    if (edge > 1) {
      return encode_parent(
          [&](int octant) { return encode_cube(block, corner + edge / 2 * octant_offset(octant), edge / 2); });
    }
    const int voxel = voxel_index(corner);
    if (block.log_odds[voxel] == LogOdds::unknown) return {};
    const bool is_occupied = block.log_odds[voxel] >= 0;
    if (is_binary_) return {.nodes = 1, .log_odds = is_occupied ? LogOdds::highest : LogOdds::lowest};
    return encode_leaf({1, block.log_odds[voxel], is_occupied ? (*block.looks)[voxel].colour() : octomap_no_colour});
  }

  Subtree encode_leaf(const Subtree& leaf) {
    if (is_binary_) return leaf;
    bytes_.append(full_record, '\0');
    write_full_record(bytes_.size() - full_record, leaf, 0);
    return leaf;
  }

  // Eight leaves that are alike are pruned to one.
  template <class Child>
  Subtree encode_parent(const Child& encode_child) {
    const std::size_t start = bytes_.size();
    bytes_.append(is_binary_ ? binary_record : full_record, '\0');
    std::array<Subtree, 8> children;
    for (int octant = 0; octant < 8; ++octant) children[octant] = encode_child(octant);
    if (children[0].nodes <= 1 && std::ranges::count(children, children[0]) == 8) {
      bytes_.resize(start);
      return children[0].nodes == 0 ? Subtree{} : encode_leaf(children[0]);
    }
    return write_parent(start, children);
  }

  Subtree write_parent(std::size_t start, const std::array<Subtree, 8>& children) {
    Subtree parent{.nodes = 1, .log_odds = LogOdds::lowest};
    unsigned present = 0, kinds = 0;
    Eigen::Array4i colour_sum = Eigen::Array4i::Zero();
    for (unsigned octant = 0; octant < 8; ++octant) {
      const auto& [nodes, log_odds, colour] = children[octant];
      if (nodes == 0) continue;
      parent.nodes += nodes;
      parent.log_odds = std::max(parent.log_odds, log_odds);
      if (colour != octomap_no_colour) colour_sum += Eigen::Array4i(colour[0], colour[1], colour[2], 1);
      present |= 1U << octant;
      kinds |= (nodes > 1 ? 3U : log_odds >= 0 ? 2U : 1U) << 2 * octant;
    }
    for (int i = 0; i < 3 && colour_sum[3] > 0; ++i) parent.colour[i] = colour_sum[i] / colour_sum[3];
    if (is_binary_) {
      bytes_[start] = static_cast<char>(kinds % 256);
      bytes_[start + 1] = static_cast<char>(kinds / 256);
    } else {
      write_full_record(start, parent, present);
    }
    return parent;
  }

  void write_full_record(std::size_t start, const Subtree& node, unsigned present) {
    const float log_odds = static_cast<float>(node.log_odds) / LogOdds::steps;
    std::memcpy(&bytes_[start], &log_odds, sizeof log_odds);
    std::memcpy(&bytes_[start + sizeof log_odds], node.colour.data(), node.colour.size());
    bytes_[start + full_record - 1] = static_cast<char>(present);
  }

  const BlockGrid<OccupancyBlock>& blocks_;
  bool is_binary_;
  std::string bytes_;
  std::map<int, UpperNode> upper_nodes_;
};

}  // namespace

void encode_octomap(const OccupancyMap& map, OctomapFormat format, const std::function<void(std::string_view)>& write) {
  const double voxel_m = map.options().voxel_m;
  for (const int root : map.blocks().index().roots()) {
    if (const Cell3& at = map.blocks().key(root).at; (at < -1).any() || (at > 0).any()) {
      throw TooLarge(
          fmt::format("an OctoMap of {:g} m voxels reaches {:g} m from the origin, and this map goes further. "
                      "Use a larger --voxel, or poses with an origin near the scene",
                      voxel_m, voxel_m * (block_edge << BlockIndex::root_level)));
    }
  }
  OctomapEncoder encoder(map.blocks(), format);
  const std::size_t nodes = encoder.survey();
  const bool is_binary = format == OctomapFormat::binary;
  write(fmt::format("# Octomap OcTree {}file\nid {}\nsize {}\nres {}\ndata\n", is_binary ? "binary " : "",
                    is_binary ? "OcTree" : "ColorOcTree", nodes, voxel_m));
  encoder.write(write);
}

}  // namespace plumbline
