#include <gmock/gmock.h>
#include <yaml-cpp/yaml.h>

#include <cstdlib>

#include "recordings/bag/bag.h"

namespace plumbline {
namespace {

using McapMessage = std::tuple<std::string, std::string, std::string, std::int64_t, std::string>;

std::vector<McapMessage> expected_messages(const std::filesystem::path& json) {
  std::map<std::string, std::map<std::string, YAML::Node>> definitions;
  std::vector<McapMessage> messages;
  for (const YAML::Node& record : YAML::LoadFile(json)["records"]) {
    std::map<std::string, YAML::Node> fields;
    for (const YAML::Node& field : record["fields"]) fields.emplace(field[0].Scalar(), field[1]);
    const std::string type = record["type"].Scalar();
    if (type == "Schema" || type == "Channel") definitions.emplace(type + fields["id"].Scalar(), fields);
    if (type != "Message") continue;
    auto& channel = definitions["Channel" + fields["channel_id"].Scalar()];
    std::string data;
    for (const YAML::Node& byte : fields["data"]) data += static_cast<char>(std::stoi(byte.Scalar()));
    messages.emplace_back(channel["topic"].Scalar(),
                          definitions["Schema" + channel["schema_id"].Scalar()]["name"].Scalar(),
                          channel["message_encoding"].Scalar(), std::stoll(fields["log_time"].Scalar()), data);
  }
  return messages;
}

TEST(McapFile, GivesTheMessagesOfTheConformanceSuite) {
  const char* const data = std::getenv("PLUMBLINE_DATA");  // NOLINT(concurrency-mt-unsafe)
  const std::filesystem::path suite = std::filesystem::path(data != nullptr ? data : "") / "formats/mcap/conformance";
  if (!std::filesystem::exists(suite)) GTEST_SKIP() << "PLUMBLINE_DATA has no formats/mcap/conformance";
  std::size_t count = 0;
  for (std::filesystem::path file : std::filesystem::recursive_directory_iterator(suite)) {
    if (file.extension() != ".mcap") continue;
    SCOPED_TRACE(file);
    Bag bag({file});
    Warnings warnings;
    std::vector<McapMessage> messages;
    bag.scan(
        [&](const BagMessage& message) {
          const auto& [topic, type, serialization] = message.channel;
          messages.emplace_back(topic, type, serialization, message.log_time_ns, bag.read(message.place));
        },
        warnings);
    EXPECT_TRUE(messages == expected_messages(file.replace_extension(".json")));
    EXPECT_THAT(warnings.messages(), testing::IsEmpty());
    count += messages.size();
  }
  EXPECT_GT(count, 0);
}

}  // namespace
}  // namespace plumbline
