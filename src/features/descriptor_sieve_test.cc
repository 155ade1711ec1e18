#include "features/descriptor_sieve.h"

#include <random>

#include "base/simd_testing.h"

namespace plumbline {
namespace {

TEST(DescriptorSieve, FindsWhatCountingBitsFinds) {
  std::mt19937_64 random(7);
  for (const int count : {0, 1, 31, 64, 127, 128, 129, 700}) {
    std::vector<Descriptor> descriptors(count);
    for (Descriptor& descriptor : descriptors) descriptor = {random(), random(), random(), random()};
    DescriptorSieve sieve(descriptors);
    for (const Descriptor& asked : {Descriptor{}, Descriptor{random(), random(), random(), random()}}) {
      for (const int limit : {0, 56, 64, 128}) {
        std::vector<int> expected;
        for (int i = 0; i < count; ++i) {
          if (std::popcount(asked[0] ^ descriptors[i][0]) + std::popcount(asked[1] ^ descriptors[i][1]) <= limit)
            expected.push_back(i);
        }
        for_each_instruction_set([&] {
          const std::span<const int> found = sieve.near(asked, limit);
          EXPECT_EQ(std::vector(found.begin(), found.end()), expected) << count << " within " << limit;
        });
      }
    }
  }
}

}  // namespace
}  // namespace plumbline
