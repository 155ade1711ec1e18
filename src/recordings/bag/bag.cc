#include "recordings/bag/bag.h"

#include <fmt/ranges.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "io/input_file.h"
#include "recordings/bag/decompression.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

std::unique_ptr<Container> open_plain_container(const fs::path& file, const std::string& name) {
  const std::string head = read_head(file);
  if (head.starts_with(ros1_bag_signature)) return open_ros1_bag(file, name);
  if (head.starts_with(mcap_signature)) return open_mcap(file, name);
  if (head.starts_with(sqlite_signature)) return open_sqlite_bag(file, name);
  throw Error(fmt::format("{} is {}", name,
                          !is_present(file) ? "missing"
                          : head.empty()    ? "empty"
                                            : "no ROS 1 bag, MCAP file or ROS 2 database"));
}

// Neither format can be read from a stream. The copy loses its name as soon as it is open.
std::unique_ptr<Container> open_compressed_container(const fs::path& file) {
  std::string copy = (fs::temp_directory_path() / "plumbline-bag-XXXXXX").string();
  const auto cannot_write = [&] {
    return Error(fmt::format("cannot expand {} to {}: {}. Set TMPDIR to a folder with room for it", file.string(), copy,
                             std::generic_category().message(errno)),
                 Error::Kind::failed);
  };
  const auto close_and_remove = [&](std::FILE* stream) {
    std::fclose(stream);
    ::unlink(copy.c_str());
  };
  const int descriptor = ::mkstemp(copy.data());
  const std::unique_ptr<std::FILE, decltype(close_and_remove)> stream(
      descriptor < 0 ? nullptr : ::fdopen(descriptor, "wb"), close_and_remove);
  if (!stream) throw cannot_write();

  BinaryFile source(file);
  ExpansionBudget budget(source.size());
  decompress("zstd", source, 0, source.size(), [&](std::string_view piece) {
    budget.spend(piece.size());
    if (std::fwrite(piece.data(), 1, piece.size(), stream.get()) != piece.size())
      throw cannot_write();  // NOLINT(bugprone-suspicious-stringview-data-usage)
  });
  if (std::fflush(stream.get()) != 0) throw cannot_write();
  return open_plain_container(copy, file.string());
}

std::string expand_message(std::string_view stored, ExpansionBudget& budget) {
  std::string message;
  BytesInMemory source(stored);
  const bool is_sound = decompress("zstd", source, 0, stored.size(), [&](std::string_view piece) {
    budget.spend(piece.size());
    append_within_limit(message, piece);
  });
  if (!is_sound) throw Error("its zstd data is damaged");
  return message;
}

}  // namespace

bool is_bag_file(std::string_view head) {
  return head.starts_with(ros1_bag_signature) || head.starts_with(mcap_signature) ||
         head.starts_with(sqlite_signature) || head.starts_with(zstd_signature);
}

std::shared_ptr<Container> Bag::open(std::uint32_t part) {
  for (const auto& [number, container] : open_) {
    if (number == part) return container;
  }
  if (open_.size() == 2) open_.pop_front();
  const fs::path& file = files_[part];
  const bool is_compressed = read_head(file).starts_with(zstd_signature);
  return open_
      .emplace_back(part, is_compressed ? open_compressed_container(file) : open_plain_container(file, file.string()))
      .second;
}

void Bag::scan(const MessageVisitor& visit, Warnings& warnings) {
  for (std::uint32_t part = 0; part < files_.size(); ++part) {
    try {
      const std::shared_ptr<Container> container = open(part);
      ExpansionBudget budget(BinaryFile(files_[part]).size());
      const auto visit_expanded = [&](BagMessage message) {
        message.place.part = part;
        try {
          if (message.head.starts_with(zstd_signature) && message.channel.serialization == "cdr") {
            message.head = expand_message(container->read(message.place), budget);
          }
        } catch (const Error&) {
          budget.spend(1);  // Ends the scan if that was the fault. Otherwise the visitor finds the message damaged.
        }
        visit(std::move(message));
      };
      container->scan(visit_expanded, warnings);
    } catch (const Error& error) {
      if (error.kind() == Error::Kind::failed) throw;
      warnings.add(fmt::format("{} is left out: {}", files_[part].filename().string(), error.what()));
    }
  }
}

std::string Bag::read(const MessagePlace& place) {
  std::string message = open(place.part)->read(place);
  if (ExpansionBudget budget(message.size()); message.starts_with(zstd_signature))
    return expand_message(message, budget);
  return message;
}

}  // namespace plumbline
