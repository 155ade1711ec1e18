#include "viewer/run_chunks.h"

#include <algorithm>
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "viewer/page.h"
#include "viewer/picture.h"

namespace plumbline {
namespace {

// FNV-1a over the poses, as text, since JavaScript has no numbers this long.
std::string fingerprint_of(const Trajectory& trajectory) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const StampedPose& pose : trajectory) {
    std::string bytes;
    append_bytes(bytes, pose.time_ns);
    append_pose(bytes, 0, pose.world_from_camera);
    for (const char byte : bytes) hash = (hash ^ static_cast<std::uint8_t>(byte)) * 0x100000001b3;
  }
  return std::to_string(hash);
}

}  // namespace

std::string encode_account(const RunAccount& account, const Trajectory& trajectory) {
  constexpr std::size_t max_warnings = 100;
  constexpr std::array state_names{"running", "finishing", "finished", "interrupted", "failed", "saved"};
  nlohmann::json lapses = nlohmann::json::array();
  for (const auto& [state, from_s, to_s, frames, remark] : account.lapses)
    lapses.push_back({{"state", state}, {"from", from_s}, {"to", to_s}, {"frames", frames}, {"remark", remark}});
  const std::span warnings(account.warnings.data(), std::min(account.warnings.size(), max_warnings));
  const nlohmann::json json{{"name", account.name},
                            {"state", state_names.at(static_cast<std::size_t>(account.state))},
                            {"detail", account.detail},
                            {"listedFrames", account.listed_frames},
                            {"frames", account.frames},
                            {"tracked", account.tracked},
                            {"dropped", account.dropped},
                            {"medianMs", account.median_ms},
                            {"warnings", std::vector(warnings.begin(), warnings.end())},
                            {"lapses", lapses},
                            {"startNs", account.start_ns},
                            {"fingerprint", fingerprint_of(trajectory)}};
  return json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::optional<RecalledRun> recall_run(const std::filesystem::path& page, const Trajectory& trajectory) {
  RecalledRun run;
  for (auto& [key, bytes] : read_page(page, {ChunkKind::run, ChunkKind::samples, ChunkKind::picture})) {
    if (key.kind == ChunkKind::run) {
      run.account = std::move(bytes);
    } else {
      run.frames.emplace_back(key, std::move(bytes));
    }
  }
  nlohmann::json json = nlohmann::json::parse(run.account, nullptr, false);
  if (!json.is_object() || json["fingerprint"] != fingerprint_of(trajectory) || !json["startNs"].is_number_integer())
    return std::nullopt;
  run.start_ns = json["startNs"];
  return run;
}

PathHider::PathHider(std::span<const std::filesystem::path> paths) {
  const auto hide_folders_of = [&](std::filesystem::path path) {
    if (!path.has_filename()) path = path.parent_path();
    for (path = path.parent_path(); path.has_relative_path(); path = path.parent_path())
      folders_.push_back(path.string() + '/');
  };
  for (const std::filesystem::path& path : paths) {
    std::error_code ignored;
    if (path.empty()) continue;
    for (const auto& form : {path, absolute(path, ignored), weakly_canonical(path, ignored)}) hide_folders_of(form);
  }
  // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing changes the environment.
  if (const char* const home = std::getenv("HOME")) hide_folders_of(std::filesystem::path(home) / "file");
  std::ranges::stable_sort(folders_, std::greater{}, &std::string::size);
}

std::string PathHider::operator()(std::string text) const {
  constexpr std::string_view before_a_path = " '\"`(";
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (at > 0 && before_a_path.find(text[at - 1]) == std::string_view::npos) continue;
    const auto folder = std::ranges::find_if(
        folders_, [&](const std::string& hidden) { return std::string_view(text).substr(at).starts_with(hidden); });
    if (folder != folders_.end()) text.erase(at, folder->size());
  }
  return text;
}

std::vector<std::string> PathHider::operator()(std::vector<std::string> texts) const {
  for (std::string& text : texts) text = (*this)(std::move(text));
  return texts;
}

}  // namespace plumbline
