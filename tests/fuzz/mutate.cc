// Stands in for libFuzzer with any compiler: it feeds each seed, and the same few mutations of it on every run.
// Usage: PLUMBLINE_FUZZ_TARGET=table mutate COUNT SEED_FILE...
// After a crash, the input that caused it is the file fuzz-PID in TMPDIR.
#include <unistd.h>

#include <array>
#include <cstdio>
#include <fstream>
#include <iterator>
#include <random>
#include <string>
#include <string_view>

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size);  // NOLINT(readability-identifier-naming)

namespace {

using namespace std::string_view_literals;

constexpr unsigned patience_s = 60;
constexpr std::array telling_bytes = {"\0\0\0\0"sv,
                                      "\xFF\xFF\xFF\x7F"sv,
                                      "\xFF\xFF\xFF\xFF"sv,
                                      "\n"sv,
                                      ","sv,
                                      " "sv,
                                      "-"sv,
                                      "0"sv,
                                      "1e300"sv,
                                      "nan"sv,
                                      "4611686018"sv,
                                      "["sv,
                                      "<"sv,
                                      ">"sv,
                                      ":"sv,
                                      "="sv,
                                      "\""sv,
                                      "#"sv};

void mutate(std::string& bytes, std::mt19937& random) {
  const std::size_t at = random() % (bytes.size() + 1), length = 1 + random() % (1U << random() % 8);
  const std::string_view telling = telling_bytes[random() % telling_bytes.size()];
  switch (random() % 6) {
    case 0:
      bytes.erase(at, random() % 8 == 0 ? std::string::npos : length);
      break;
    case 1:
      bytes.insert(at, bytes.substr(random() % (bytes.size() + 1), length));
      break;
    case 2:
      bytes.insert(at, telling);
      break;
    case 3:
      bytes.replace(at, telling.size(), telling);
      break;
    default:
      if (at < bytes.size()) bytes[at] = static_cast<char>(bytes[at] ^ 1 << random() % 8);
  }
}

}  // namespace

int main(int argc, char** argv) {
  int runs = 0;
  for (int argument = 2; argument < argc; ++argument) {
    std::ifstream file(argv[argument], std::ios::binary);
    const std::string seed(std::istreambuf_iterator<char>(file), {});
    std::mt19937 random(argument);
    for (int i = 0; i < std::stoi(argv[1]); ++i, ++runs) {
      std::string bytes = seed;
      for (int count = i == 0 ? 0 : 1 + i % 3; count > 0; --count) mutate(bytes, random);
      ::alarm(patience_s);
      LLVMFuzzerTestOneInput(bytes.data(), bytes.size());
    }
  }
  std::printf("%d runs\n", runs);
}
