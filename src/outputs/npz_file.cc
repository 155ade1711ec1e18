#include "outputs/npz_file.h"

#include <fmt/format.h>
#include <zlib.h>

#include <array>
#include <bit>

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
std::string npy_header(const NpzArray& array) {
  std::string shape;
  for (const int size : array.shape) shape += fmt::format("{}, ", size);
  std::string header = fmt::format("{{'descr': '{}f{}', 'fortran_order': False, 'shape': ({})}}",
                                   std::endian::native == std::endian::little ? '<' : '>', array.value_bytes, shape);
  constexpr std::size_t prefix_bytes = 10, alignment = 64;
  header += std::string(alignment - 1 - (prefix_bytes + header.size()) % alignment, ' ') + '\n';
  return "\x93NUMPY" + pack_zip_fields({{1, 1}, {0, 1}, {header.size(), 2}}) + header;
}

class Deflater {
 public:
  explicit Deflater(AtomicFile& out) : out_(out) {
    constexpr int raw_window_bits = -15, memory_level = 8;
    if (deflateInit2(&stream_, Z_BEST_SPEED, Z_DEFLATED, raw_window_bits, memory_level, Z_DEFAULT_STRATEGY) != Z_OK)
      throw std::bad_alloc();
  }
  ~Deflater() { deflateEnd(&stream_); }
  Deflater(const Deflater&) = delete;
  Deflater& operator=(const Deflater&) = delete;

  void add(std::span<const std::byte> bytes) {
    if (bytes.empty()) return;
    stream_.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    stream_.avail_in = static_cast<uInt>(bytes.size());
    checksum_ = crc32(checksum_, stream_.next_in, stream_.avail_in);
    drain(Z_NO_FLUSH);
  }

  // Returns the checksum and both sizes, as ZIP has them.
  std::string finish() {
    drain(Z_FINISH);
    return pack_zip_fields({{checksum_, 4}, {stream_.total_out, 4}, {stream_.total_in, 4}});
  }

  [[nodiscard]] std::size_t packed_bytes() const { return stream_.total_out; }

 private:
  void drain(int flush) {
    std::array<char, 1 << 15> packed;
    for (stream_.avail_out = 0; stream_.avail_out == 0;) {
      stream_.next_out = reinterpret_cast<Bytef*>(packed.data());
      stream_.avail_out = packed.size();
      deflate(&stream_, flush);
      out_.write({packed.data(), packed.size() - stream_.avail_out});
    }
  }

  AtomicFile& out_;
  z_stream stream_{};
  uLong checksum_ = 0;
};

}  // namespace

void write_npz(const std::filesystem::path& file, std::span<const NpzArray> arrays) {
  constexpr std::size_t version = 20, deflate_method = 8, first_of_january_1980 = 0x21;
  constexpr std::size_t sizes_follow_flag = 8;
  AtomicFile out(file);
  std::string directory;
  std::size_t offset = 0;
  for (const NpzArray& array : arrays) {
    const std::string name = array.name + ".npy", header = npy_header(array);
    // Both headers have these: version, flags, method, time, date, checksum, two sizes and two lengths.
    const auto common = [&](const std::string& checksum_and_sizes) {
      return pack_zip_fields(
                 {{version, 2}, {sizes_follow_flag, 2}, {deflate_method, 2}, {0, 2}, {first_of_january_1980, 2}}) +
             checksum_and_sizes + pack_zip_fields({{name.size(), 2}, {0, 2}});
    };
    const std::string local = fmt::format("PK\3\4{}{}", common(std::string(12, '\0')), name);
    out.write(local);
    Deflater deflater(out);
    deflater.add(std::as_bytes(std::span(header)));
    array.read([&](std::span<const std::byte> values) { deflater.add(values); });
    const std::string sizes = deflater.finish(), descriptor = "PK\7\10" + sizes;
    out.write(descriptor);
    directory += fmt::format("PK\1\2{}{}{}{}", pack_zip_fields({{version, 2}}), common(sizes),
                             pack_zip_fields({{0, 2}, {0, 2}, {0, 2}, {0, 4}, {offset, 4}}), name);
    offset += local.size() + deflater.packed_bytes() + descriptor.size();
  }
  out.write(
      directory + "PK\5\6" +
      pack_zip_fields({{0, 4}, {arrays.size(), 2}, {arrays.size(), 2}, {directory.size(), 4}, {offset, 4}, {0, 2}}));
  out.commit();
}

}  // namespace plumbline
