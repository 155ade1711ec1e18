#include "recordings/frame_list.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "base/text.h"
#include "io/input_file.h"
#include "io/text_fields.h"
#include "io/timed_table.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

// A list from Windows has backslashes, and perhaps accents in its own code page.
fs::path resolve(const fs::path& folder, std::string_view written) {
  std::string name(written);
  std::ranges::replace(name, '\\', '/');
  const fs::path as_written = folder / name;
  const fs::path recoded = folder / latin1_to_utf8(name);
  std::error_code ignored;
  return recoded != as_written && !fs::exists(as_written, ignored) && fs::exists(recoded, ignored) ? recoded
                                                                                                   : as_written;
}

// The field of the second timestamp. A name with blanks may hold numbers too, but only its end has an extension.
std::size_t find_second_stamp(const TableRow& row) {
  std::size_t found = 0;
  for (std::size_t i = 2; i + 1 < row.fields.size(); ++i) {
    if (!parse_stamp(row.fields[i])) continue;
    if (fs::path(row.fields[i - 1]).has_extension()) return i;
    if (found == 0) found = i;
  }
  return found;
}

}  // namespace

struct FileList::Head {
  int line;
  std::uint32_t size;
};

void FileList::add(std::int64_t time_ns, std::string_view name, int line) {
  const Head record{line, static_cast<std::uint32_t>(name.size())};
  times_ns.push_back(time_ns);
  places_.push_back(names_->append({reinterpret_cast<const char*>(&record), sizeof record}));
  names_->append(name);
}

void FileList::keep(std::span<const std::uint32_t> order) {
  keep_in_order(times_ns, order);
  keep_in_order(places_, order);
}

FileList::Head FileList::head(std::size_t index) const {
  Head record{};
  std::memcpy(&record, names_->read(places_[index], sizeof record).data(), sizeof record);
  return record;
}

fs::path FileList::file(std::size_t index) const {
  const std::string name = names_->read(places_[index] + sizeof(Head), head(index).size);
  return folder_ ? resolve(*folder_, name) : fs::path(name);
}

int FileList::line(std::size_t index) const { return head(index).line; }

void put_in_order(FileList& files, FileList* partners, const fs::path& list, CaptureClock& clock, Warnings& warnings) {
  const auto is_copy = [&](std::size_t a, std::size_t b) { return files.file(a) == files.file(b); };
  const std::vector<CaptureClock::Jump> jumps = clock.mend(files.times_ns, list.string(), warnings, is_copy);
  if (partners != nullptr && !jumps.empty()) clock.mend(partners->times_ns, list.string(), warnings);
  const std::vector<std::uint32_t> order = order_by_time(files.times_ns, [&](std::size_t repeat, std::size_t first) {
    warn_of_repeated_row(list, files.line(repeat), files.line(first), warnings);
  });
  files.keep(order);
  if (partners != nullptr) partners->keep(order);
}

FileList read_image_list(const fs::path& list, CaptureClock& clock, Warnings& warnings,
                         const std::optional<fs::path>& images) {
  FileList files(images.value_or(list.parent_path()));
  TimedTable(list).read("timestamp filename", warnings, [&](const TableRow& row) {
    const std::string_view name = row.joined(1, row.fields.size() - 1);
    files.add(row.time_ns, images ? name.substr(name.find_last_of("/\\") + 1) : name, row.line);
    return true;
  });
  put_in_order(files, nullptr, list, clock, warnings);
  return files;
}

std::array<FileList, 2> read_associations(const fs::path& list, Warnings& warnings) {
  TimedTable table(list);
  std::array lists{FileList(list.parent_path()), FileList(list.parent_path())};
  table.read("timestamp filename timestamp filename", warnings, [&](const TableRow& row) {
    const std::size_t second = find_second_stamp(row);
    if (second == 0) return false;
    const std::optional<std::int64_t> time_ns = to_nanoseconds(*parse_stamp(row.fields[second]), table.unit());
    if (!time_ns) return false;
    lists[0].add(row.time_ns, row.joined(1, second - 1), row.line);
    lists[1].add(*time_ns, row.joined(second + 1, row.fields.size() - 1), row.line);
    return true;
  });
  return lists;
}

NumberedTimes read_times(const fs::path& times, Warnings& warnings) {
  constexpr std::size_t stamps_for_unit = 2000;
  NumberedTimes found;
  std::vector<RawStamp> stamps;
  LineReader reader(times);
  while (const std::optional<TextLine> line = reader.next()) {
    const std::string_view row = line->text;
    const std::string_view field = split_fields(row, ";|").empty() ? row : split_fields(row, ";|")[0];
    const std::optional<RawStamp> stamp = parse_date(field) ? parse_date(field) : parse_stamp(field);
    const bool is_title = found.rows == 0 && !stamp && (row[0] < '0' || row[0] > '9');
    if (row[0] == '#' || is_title) continue;
    if (stamp) {
      stamps.push_back(*stamp);
      found.lines_and_numbers.emplace_back(line->number, found.rows);
    } else {
      warn_of_skipped_row(times, line->number, "expected one timestamp", warnings);
    }
    ++found.rows;
  }
  const TimeUnit unit = recognise_unit(std::span(stamps).first(std::min(stamps.size(), stamps_for_unit)));
  for (std::size_t i = 0; i < stamps.size(); ++i) {
    if (const std::optional<std::int64_t> time_ns = to_nanoseconds(stamps[i], unit)) {
      found.lines_and_numbers[found.times_ns.size()] = found.lines_and_numbers[i];
      found.times_ns.push_back(*time_ns);
    } else {
      warn_of_skipped_row(times, found.lines_and_numbers[i].first, "the timestamp is out of range", warnings);
    }
  }
  if (found.times_ns.empty())
    throw Error(fmt::format("{} has no timestamps; expected one on each line", times.string()));
  found.lines_and_numbers.resize(found.times_ns.size());
  return found;
}

FileList read_times_of(std::size_t images, const std::function<fs::path(std::size_t)>& image, const fs::path& times,
                       CaptureClock& clock, Warnings& warnings) {
  auto [times_ns, places, rows] = read_times(times, warnings);
  clock.mend(times_ns, times.string(), warnings);
  if (std::ranges::is_sorted(times_ns, std::greater())) {
    std::ranges::reverse(times_ns);
    std::ranges::reverse(places);
  }
  FileList files;
  for (std::size_t i = 0; i < times_ns.size(); ++i) {
    const auto [line, number] = places[i];
    // One stamp that is far too late must not cost all the rows after it.
    const bool is_spike =
        i + 1 < times_ns.size() && times_ns[i] > times_ns[i + 1] && (i == 0 || times_ns[i + 1] > times_ns[i - 1]);
    if (is_spike || (!files.times_ns.empty() && times_ns[i] <= files.times_ns.back())) {
      warn_of_skipped_row(times, line, "the timestamp is out of order", warnings);
    } else if (number >= images) {
      warn_of_skipped_row(times, line, "there is no image for this timestamp", warnings);
    } else {
      files.add(times_ns[i], image(number).string());
    }
  }
  if (files.times_ns.empty()) throw Error(fmt::format("{} has no timestamp for any of the images", times.string()));
  if (rows < images)
    warnings.add(fmt::format("{} has only {} for {}", times.string(), counted(rows, "row"), counted(images, "image")));
  return files;
}

ImageStream stream_of(const fs::path& origin, FileList files) {
  const auto shared = std::make_shared<const FileList>(std::move(files));
  return {origin.string(), shared->times_ns, [shared](std::size_t index) {
            const fs::path file = shared->file(index);
            return Shot{read_image(file), file.string(), shared->times_ns[index]};
          }};
}

}  // namespace plumbline
