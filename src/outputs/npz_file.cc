#include "outputs/npz_file.h"

#include <fmt/format.h>
#include <libdeflate.h>

#include <bit>
#include <memory>

#include "io/atomic_file.h"

namespace plumbline {
namespace {

// A number and its width in bytes.
using ZipField = std::pair<std::size_t, unsigned>;

std::string pack_zip_fields(std::initializer_list<ZipField> fields) {
  std::string bytes;
  for (const auto& [value, width] : fields) {
    for (unsigned byte = 0; byte < width; ++byte) bytes.push_back(static_cast<char>(value >> 8 * byte));
  }
  return bytes;
}

// Version 1.0: a magic string, the length of a Python dictionary, and that, padded so that the values are aligned.
std::string to_npy(const NpzArray& array) {
  const auto values = std::visit([](auto span) { return std::as_bytes(span); }, array.values);
  std::string shape;
  for (const int size : array.shape) shape += fmt::format("{}, ", size);
  std::string header = fmt::format("{{'descr': '{}f{}', 'fortran_order': False, 'shape': ({})}}",
                                   std::endian::native == std::endian::little ? '<' : '>',
                                   std::holds_alternative<std::span<const float>>(array.values) ? 4 : 8, shape);
  header += std::string(63 - (10 + header.size()) % 64, ' ') + '\n';
  std::string npy = "\x93NUMPY" + pack_zip_fields({{1, 1}, {0, 1}, {header.size(), 2}}) + header;
  npy.append(reinterpret_cast<const char*>(values.data()), values.size());
  return npy;
}

}  // namespace

void write_npz(const std::filesystem::path& file, std::span<const NpzArray> arrays) {
  constexpr std::size_t version = 20, deflate_method = 8, first_of_january_1980 = 0x21;
  const std::unique_ptr<libdeflate_compressor, decltype(&libdeflate_free_compressor)> compressor(
      libdeflate_alloc_compressor(1), libdeflate_free_compressor);
  if (!compressor) throw std::bad_alloc();

  AtomicFile out(file);
  std::string directory;
  std::size_t offset = 0;
  for (const NpzArray& array : arrays) {
    const std::string name = array.name + ".npy", npy = to_npy(array);
    const std::size_t bound = libdeflate_deflate_compress_bound(compressor.get(), npy.size());
    const auto packed = std::make_unique_for_overwrite<char[]>(bound);  // Most of it is never touched.
    const std::size_t size = libdeflate_deflate_compress(compressor.get(), npy.data(), npy.size(), packed.get(), bound);
    const std::size_t checksum = libdeflate_crc32(0, npy.data(), npy.size());
    // Both headers have these: version, flags, method, time, date, checksum, two sizes and two lengths.
    const std::string common =
        pack_zip_fields({{version, 2}, {0, 2}, {deflate_method, 2}, {0, 2}, {first_of_january_1980, 2}}) +
        pack_zip_fields({{checksum, 4}, {size, 4}, {npy.size(), 4}, {name.size(), 2}, {0, 2}});
    const std::string local = fmt::format("PK\3\4{}{}", common, name);
    directory += fmt::format("PK\1\2{}{}{}{}", pack_zip_fields({{version, 2}}), common,
                             pack_zip_fields({{0, 2}, {0, 2}, {0, 2}, {0, 4}, {offset, 4}}), name);
    out.write(local);
    out.write({packed.get(), size});
    offset += local.size() + size;
  }
  out.write(
      directory + "PK\5\6" +
      pack_zip_fields({{0, 4}, {arrays.size(), 2}, {arrays.size(), 2}, {directory.size(), 4}, {offset, 4}, {0, 2}}));
  out.commit();
}

}  // namespace plumbline
