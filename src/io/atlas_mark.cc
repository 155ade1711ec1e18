#include "io/atlas_mark.h"

#include <fstream>
#include <string>

namespace plumbline {

bool is_meant_as_atlas(const std::filesystem::path& file) {
  constexpr std::size_t application_id_end = 72;  // In the header of an SQLite file.
  std::error_code error;
  std::string header(application_id_end, '\0');
  if (is_regular_file(file, error)) std::ifstream(file, std::ios::binary).read(header.data(), std::ssize(header));
  return header.ends_with("PLMB") || (file.extension() == ".plumb" && !is_directory(file, error));
}

}  // namespace plumbline
