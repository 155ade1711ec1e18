#include "store/atlas_file.h"

#include <fmt/format.h>

#include <mutex>
#include <ranges>
#include <set>

#include "io/atomic_file.h"
#include "plumbline/error.h"
#include "store/annals_file.h"
#include "store/file_backing.h"
#include "store/images.h"
#include "store/ledger.h"
#include "store/rows.h"
#include "store/settings.h"

namespace plumbline {
namespace {

using stored::naming_atlas;
using stored::Part;
using stored::Store;

bool is_same_file(const std::filesystem::path& a, const std::filesystem::path& b) {
  std::error_code error;
  return equivalent(a, b, error);
}

// atlas.plumb gets the second name atlas.previous.plumb, unless that would harm the atlas that was loaded.
void keep_as_previous(const std::filesystem::path& file, const std::filesystem::path& loaded) {
  std::filesystem::path previous = file;
  previous.replace_extension(".previous" + file.extension().string());
  std::error_code error;
  const std::filesystem::path original = canonical(file, error);
  if (is_same_file(previous, loaded) && !is_same_file(file, loaded)) return;
  if (!is_symlink(previous, error) && is_same_file(original, previous)) return;
  Store::settle(previous);
  remove(previous, error);
  create_hard_link(original, previous, error);
  if (error) copy_file(original, previous, error);  // Memory cards have no links.
  if (error)
    throw Error(fmt::format("cannot keep it as {}: {}", previous.string(), error.message()), Error::Kind::failed);
}

// A crash leaves the images of keyframes that no checkpoint held, and the next recording uses their ids again.
void erase_stray_images(Store& store, const Atlas& atlas) {
  for (const Part part : {Part::colour, Part::depth}) {
    for (const int id : store.ids(part)) {
      if (atlas.keyframes.find(KeyframeId{id}) == nullptr) store.erase(part, id);
    }
  }
}

}  // namespace

struct AtlasFile::State final : stored::RowSource {
  std::filesystem::path file;
  bool is_writable = false;
  stored::Rigs rigs;
  Rig rig;

  std::mutex decoder_mutex;
  stored::ImageDecoder decoder;

  // A checkpoint takes only this lock, so mapping never waits for the disk.
  std::mutex ledger_mutex;
  stored::Ledger ledger;
  int checkpoints = 0;
  std::map<int, stored::Changes> pending;  // By the number of the checkpoint.
  std::string options_text;

  std::mutex store_mutex;  // Taken first where both are needed.
  std::optional<Store> store;
  stored::Changes unwritten;  // Outlives a failed write, so that the next one makes up for it.
  std::set<int> gone;         // Keyframes whose images may still be on their way.

  [[nodiscard]] int rig_id() const { return rigs.rbegin()->first; }

  void require_writable() const {
    if (!is_writable) throw Error(fmt::format("the atlas {} was opened for reading only", file.string()));
  }

  // Fills an empty store with the earlier atlas, checked as a whole, and adds the rig of this recording.
  void begin(Store& draft, const std::filesystem::path& earlier) {
    if (!earlier.empty()) {
      const std::unique_ptr<AtlasFile> source = open(earlier, rig);
      const Atlas atlas = source->load_lazily({}, 0);
      rigs = source->state_->rigs;
      naming_atlas("copy", earlier, [&] {
        source->state_->store->copy_to(draft);
        erase_stray_images(draft, atlas);
      });
    }
    const int id = rigs.empty() ? 0 : rig_id() + 1;
    rigs[id] = rig;
    naming_atlas("write", file, [&] { draft.put(Part::rigs, id, stored::to_text(rig)); });
  }

  void write_row(Part part, int id, const std::optional<std::string>& bytes) {
    if (!bytes) {
      store->erase(part, id);
    } else {
      store->put(part, id, stored::pack_row(part, *bytes));
    }
    if (part == (bytes ? Part::removed : Part::keyframes)) {
      gone.insert(id);
      store->erase(Part::colour, id);
      store->erase(Part::depth, id);
    }
  }

  // Later checkpoints wait for their own jobs, so that the file's bytes do not depend on timing.
  void write_up_to(int checkpoint) {
    const std::scoped_lock lock(store_mutex);
    for (const std::scoped_lock ledger_lock(ledger_mutex); !pending.empty() && pending.begin()->first <= checkpoint;) {
      stored::Changes newer = std::move(pending.extract(pending.begin()).mapped());
      newer.put_over(std::move(unwritten));
      unwritten = std::move(newer);
    }
    store->transaction([&] {
      if (unwritten.is_whole_map) erase_other_rows();
      for (const auto& [key, bytes] : unwritten.rows) write_row(key.first, key.second, bytes);
    });
    unwritten = {};
    store->sync();
  }

  void erase_other_rows() {
    for (const Part part : stored::map_parts) {
      for (const int id : store->ids(part)) {
        if (!unwritten.rows.contains({part, id})) write_row(part, id, std::nullopt);
      }
    }
  }

  std::optional<std::string> row(Part part, int id) override {
    std::unique_lock lock(store_mutex);
    const stored::RowKey key{part, id};
    for (const std::scoped_lock ledger_lock(ledger_mutex);
         const auto& [number, changes] : std::views::reverse(pending)) {
      if (const auto found = changes.rows.find(key); found != changes.rows.end()) return found->second;
    }
    if (const auto found = unwritten.rows.find(key); found != unwritten.rows.end()) return found->second;
    const std::optional<std::string> packed = store->get(part, id);
    lock.unlock();
    return packed ? std::optional(stored::unpack_row(*packed)) : std::nullopt;
  }

  std::optional<Revision> revision() override {
    const std::scoped_lock lock(ledger_mutex);
    return is_writable ? std::optional(ledger.revision()) : std::nullopt;
  }
};

AtlasFile::AtlasFile(std::shared_ptr<State> state) : state_(std::move(state)) {}
AtlasFile::~AtlasFile() = default;

std::unique_ptr<AtlasFile> AtlasFile::open(const std::filesystem::path& file, const std::optional<Rig>& rig) {
  if (file.empty()) throw Error("the atlas has an empty name. Give the atlas.plumb that a run wrote");
  auto state = std::make_shared<State>();
  state->file = file;
  naming_atlas("read", file, [&] {
    state->store = Store::read(file);
    state->rigs = stored::load_rigs(*state->store);
  });
  state->rig = rig.value_or(state->rigs.rbegin()->second);
  return std::unique_ptr<AtlasFile>(new AtlasFile(std::move(state)));
}

std::unique_ptr<AtlasFile> AtlasFile::create(const std::filesystem::path& file, const Rig& rig,
                                             const std::filesystem::path& earlier) {
  auto state = std::make_shared<State>();
  state->file = file;
  state->is_writable = true;
  state->rig = rig;
  const int pixels = rig.camera.width * rig.camera.height;
  if (file.empty()) {
    state->store = naming_atlas("write", file, [&] { return Store::draft({}, pixels); });
    state->begin(*state->store, earlier);
  } else {
    AtomicFile replacement(file);
    {
      Store draft = naming_atlas("write", file, [&] { return Store::draft(replacement.temporary(), pixels); });
      state->begin(draft, earlier);
    }
    naming_atlas("replace", file, [&] {
      Store::settle(file);
      if (std::error_code error; is_regular_file(file, error)) keep_as_previous(file, earlier);
    });
    replacement.commit();
    state->store = naming_atlas("write", file, [&] { return Store::record(file); });
  }
  return std::unique_ptr<AtlasFile>(new AtlasFile(std::move(state)));
}

const Rig& AtlasFile::rig() const { return state_->rig; }

AtlasFile::Description AtlasFile::describe() const {
  const std::scoped_lock lock(state_->store_mutex);
  return naming_atlas("read", state_->file, [&] {
    Store& store = *state_->store;
    return Description{.format = store.format(),
                       .recordings = static_cast<int>(state_->rigs.size()),
                       .images = static_cast<int>(store.ids(Part::depth).size()),
                       .bytes = store.size_bytes(),
                       .options = stored::options_from_text(store.get(Part::options, 0).value_or(""))};
  });
}

Atlas AtlasFile::load(const Options& options) {
  Atlas atlas = load_lazily(options, 0);
  for (const Keyframe& keyframe : std::as_const(atlas.keyframes))
    atlas.keyframes[keyframe.id].features.replace(keyframe.features.fetch());
  for_each_kind([&](auto kind) {
    for (const KeyframeId origin : atlas.landmarks[kind].origins())
      static_cast<void>(std::as_const(atlas).landmarks[kind].find({origin, 0}));
  });
  atlas.back_with(nullptr, 0);
  return atlas;
}

Atlas AtlasFile::load_lazily(const Options& options, std::size_t cache_bytes) {
  State& state = *state_;
  const auto backing =
      std::make_shared<stored::FileBacking>(state_, state.file, state.rigs, state.rig.camera, options.keypoints);
  Atlas atlas;
  atlas.back_with(backing, cache_bytes);
  const std::scoped_lock lock(state.store_mutex);
  stored::Expectations expectations =
      naming_atlas("read", state.file, [&] { return stored::load_skeleton(*state.store, atlas); });
  atlas.annals = naming_atlas("read", state.file, [&] { return stored::load_annals(*state.store, atlas); });
  backing->begin(std::move(expectations), {atlas.lineage(), atlas.changes_since(0).number});
  const std::scoped_lock ledger_lock(state.ledger_mutex);
  if (state.is_writable && state.checkpoints == 0) state.ledger.take_as_written(atlas);
  return atlas;
}

void AtlasFile::verify() const {
  with_store([](Store& store) {
    for (std::size_t part = 0; part < stored::part_names.size(); ++part)
      store.for_each(static_cast<Part>(part), [](int, std::string_view) {});
  });
}

void AtlasFile::with_store(const std::function<void(Store&)>& work) const {
  const std::scoped_lock lock(state_->store_mutex);
  naming_atlas(state_->is_writable ? "write" : "read", state_->file, [&] { work(*state_->store); });
}

std::function<void()> AtlasFile::checkpoint(const Atlas& atlas, const Options& options) {
  state_->require_writable();
  const std::scoped_lock lock(state_->ledger_mutex);
  const int number = ++state_->checkpoints;
  stored::Changes& changes = state_->pending[number] =
      state_->ledger.update(atlas, {state_->rig_id(), options.keypoints.scale_factor});
  Options kept = options;
  kept.memory_mb = 0;  // It is the machine's, and no part of the map.
  if (const std::string text = stored::to_text(kept); text != state_->options_text) {
    changes.rows[{Part::options, 0}] = state_->options_text = text;
  }
  return [state = state_, number] { naming_atlas("write", state->file, [&] { state->write_up_to(number); }); };
}

void AtlasFile::write_images(KeyframeId id, const stored::KeyframeImages& images) {
  State& state = *state_;
  state.require_writable();
  const stored::ImageRows rows = stored::encode_images(images, state.rig_id(), state.rig);
  const std::scoped_lock lock(state.store_mutex);
  if (state.gone.contains(static_cast<int>(id))) return;
  naming_atlas("write", state.file, [&] {
    state.store->transaction([&] {
      state.store->put(Part::colour, static_cast<int>(id), rows.colour);
      state.store->put(Part::depth, static_cast<int>(id), rows.depth);
    });
  });
}

std::optional<RgbdImage> AtlasFile::read_images(KeyframeId id) const {
  const std::optional<PackedKeyframe> packed = read_packed(id);
  if (!packed) return std::nullopt;
  const std::scoped_lock lock(state_->decoder_mutex);
  return naming_atlas("read", state_->file,
                      [&] { return state_->decoder.decode(packed->images, state_->rigs, state_->rig.camera); });
}

std::optional<PackedKeyframe> AtlasFile::read_packed(KeyframeId id) const {
  State& state = *state_;
  const std::scoped_lock lock(state.store_mutex);
  return naming_atlas("read", state.file, [&]() -> std::optional<PackedKeyframe> {
    std::optional<std::string> colour = state.store->get(Part::colour, static_cast<int>(id));
    std::optional<std::string> depth = state.store->get(Part::depth, static_cast<int>(id));
    if (!colour || !depth) return std::nullopt;
    return PackedKeyframe{.id = static_cast<int>(id),
                          .rig = state.rig,
                          .images = {std::move(*colour), std::move(*depth)},
                          .image_rigs = state.rigs};
  });
}

void AtlasFile::save_as(const std::filesystem::path& file) const {
  if (is_same_file(file, state_->file)) return;
  const std::scoped_lock lock(state_->store_mutex);
  AtomicFile copy(file);
  naming_atlas("write", file, [&] {
    Store draft = Store::draft(copy.temporary(), rig().camera.width * rig().camera.height);
    state_->store->copy_to(draft);
    Store::settle(file);
  });
  copy.commit();
}

}  // namespace plumbline
