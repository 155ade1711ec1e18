#include "io/atlas_mark.h"

#include <fstream>
#include <string>

namespace plumbline {

bool is_meant_as_atlas(const std::filesystem::path& file) {
  std::error_code error;
  std::string header(72, '\0');
  if (is_regular_file(file, error)) std::ifstream(file, std::ios::binary).read(header.data(), std::ssize(header));
  return header.ends_with("PLMB") || (file.extension() == ".plumb" && !is_directory(file, error));
}

}  // namespace plumbline
