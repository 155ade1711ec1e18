#include "recordings/devices/video_decoder.h"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <map>
#include <thread>

#include "base/shared_library.h"
#include "base/timing.h"
#include "io/input_limits.h"
#include "io/timestamp.h"
#include "plumbline/error.h"
#include "recordings/devices/live_camera.h"

#ifdef PLUMBLINE_HAS_FFMPEG
extern "C" {
#include <libavcodec/avcodec.h>
#include <libavdevice/avdevice.h>
#include <libavformat/avformat.h>
#include <libswscale/swscale.h>
}

namespace plumbline {
namespace {

SharedLibrary ffmpeg_library(std::string_view name, int version) {
  return {fmt::format("lib{}.so.{}", name, version), fmt::format("FFmpeg (lib{}{})", name, version)};
}

struct Ffmpeg {
  SharedLibrary util = ffmpeg_library("avutil", LIBAVUTIL_VERSION_MAJOR);
  SharedLibrary codec = ffmpeg_library("avcodec", LIBAVCODEC_VERSION_MAJOR);
  SharedLibrary format = ffmpeg_library("avformat", LIBAVFORMAT_VERSION_MAJOR);
  SharedLibrary scale = ffmpeg_library("swscale", LIBSWSCALE_VERSION_MAJOR);
  PLUMBLINE_IMPORT(util, av_log_set_level);
  PLUMBLINE_IMPORT(util, av_strerror);
  PLUMBLINE_IMPORT(util, av_dict_parse_string);
  PLUMBLINE_IMPORT(util, av_dict_free);
  PLUMBLINE_IMPORT(util, av_rescale_q);
  PLUMBLINE_IMPORT(util, av_frame_alloc);
  PLUMBLINE_IMPORT(util, av_frame_free);
  PLUMBLINE_IMPORT(codec, av_packet_alloc);
  PLUMBLINE_IMPORT(codec, av_packet_unref);
  PLUMBLINE_IMPORT(codec, av_packet_free);
  PLUMBLINE_IMPORT(codec, avcodec_find_decoder);
  PLUMBLINE_IMPORT(codec, avcodec_alloc_context3);
  PLUMBLINE_IMPORT(codec, avcodec_parameters_to_context);
  PLUMBLINE_IMPORT(codec, avcodec_open2);
  PLUMBLINE_IMPORT(codec, avcodec_send_packet);
  PLUMBLINE_IMPORT(codec, avcodec_receive_frame);
  PLUMBLINE_IMPORT(codec, avcodec_flush_buffers);
  PLUMBLINE_IMPORT(codec, avcodec_free_context);
  PLUMBLINE_IMPORT(format, av_find_input_format);
  PLUMBLINE_IMPORT(format, avformat_alloc_context);
  PLUMBLINE_IMPORT(format, avformat_open_input);
  PLUMBLINE_IMPORT(format, avformat_find_stream_info);
  PLUMBLINE_IMPORT(format, av_find_best_stream);
  PLUMBLINE_IMPORT(format, av_read_frame);
  PLUMBLINE_IMPORT(format, av_seek_frame);
  PLUMBLINE_IMPORT(format, avformat_close_input);
  PLUMBLINE_IMPORT(scale, sws_getCachedContext);  // NOLINT(readability-identifier-naming)
  PLUMBLINE_IMPORT(scale, sws_scale);
  PLUMBLINE_IMPORT(scale, sws_freeContext);  // NOLINT(readability-identifier-naming)
};

class FfmpegDecoder final : public VideoDecoder {
 public:
  explicit FfmpegDecoder(const std::filesystem::path& source) : name_(source.string()) {
    api_.av_log_set_level(AV_LOG_QUIET);
  }

  ~FfmpegDecoder() override {
    api_.sws_freeContext(converter_);
    api_.av_frame_free(&picture_);
    api_.av_packet_free(&packet_);
    api_.avcodec_free_context(&decoder_);
    api_.avformat_close_input(&input_);
  }
  FfmpegDecoder(const FfmpegDecoder&) = delete;
  FfmpegDecoder& operator=(const FfmpegDecoder&) = delete;

  void open(const VideoMode& mode) {
    std::error_code ignored;
    const bool is_device = std::filesystem::is_character_file(name_, ignored);
    // Some formats are playlists, which would send FFmpeg to other files or to the network.
    std::string settings = "protocol_whitelist=file;format_whitelist=mov,matroska,avi;fflags=+genpts";
    if (is_device) {
      ffmpeg_library("avdevice", LIBAVDEVICE_VERSION_MAJOR).find<void()>("avdevice_register_all")();
      settings = mode.settings();
    }
    input_ = api_.avformat_alloc_context();
    if (input_ == nullptr) throw std::bad_alloc();
    if (is_device) input_->flags |= AVFMT_FLAG_NONBLOCK;  // A camera that hangs must not hold up the end of the run.
    AVDictionary* options = nullptr;
    api_.av_dict_parse_string(&options, settings.c_str(), "=", ";", 0);
    const int opened = api_.avformat_open_input(&input_, ((is_device ? "" : "file:") + name_).c_str(),
                                                is_device ? api_.av_find_input_format("v4l2") : nullptr, &options);
    api_.av_dict_free(&options);
    require_ok(opened);
    if (!is_device) require_ok(api_.avformat_find_stream_info(input_, nullptr));
    const int index = api_.av_find_best_stream(input_, AVMEDIA_TYPE_VIDEO, -1, -1, nullptr, 0);
    require_ok(index);
    stream_ = input_->streams[index];

    const AVCodec* const codec = api_.avcodec_find_decoder(stream_->codecpar->codec_id);
    if (codec == nullptr) require_ok(AVERROR_DECODER_NOT_FOUND);
    decoder_ = api_.avcodec_alloc_context3(codec);
    packet_ = api_.av_packet_alloc();
    picture_ = api_.av_frame_alloc();
    if (decoder_ == nullptr || packet_ == nullptr || picture_ == nullptr) throw std::bad_alloc();
    require_ok(api_.avcodec_parameters_to_context(decoder_, stream_->codecpar));
    decoder_->max_pixels = max_image_pixels;
    require_ok(api_.avcodec_open2(decoder_, codec, nullptr));
  }

  std::optional<Shot> next() override { return decode() ? std::optional(convert()) : std::nullopt; }

  [[nodiscard]] std::array<int, 2> size() const override {
    return {stream_->codecpar->width, stream_->codecpar->height};
  }

  [[nodiscard]] Orientation orientation() const override {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 31, 100)
    const std::span notes(stream_->codecpar->coded_side_data, stream_->codecpar->nb_coded_side_data);
#else
    const std::span notes(stream_->side_data, stream_->nb_side_data);
#endif
    for (const AVPacketSideData& note : notes) {
      std::array<std::int32_t, 9> matrix{};
      if (note.type != AV_PKT_DATA_DISPLAYMATRIX || note.size < sizeof matrix) continue;
      std::memcpy(matrix.data(), note.data, sizeof matrix);
      return Orientation::nearest_to({1.0 * matrix[0], 1.0 * matrix[1], 1.0 * matrix[3], 1.0 * matrix[4]});
    }
    return {};
  }

  std::vector<std::int64_t> list_times_ns() override {
    std::vector<std::int64_t> times_ns;
    while (read_packet() >= 0) {
      const std::int64_t stamp = packet_->pts != AV_NOPTS_VALUE ? packet_->pts : packet_->dts;
      if (stamp == AV_NOPTS_VALUE) continue;
      if ((packet_->flags & AV_PKT_FLAG_KEY) != 0)
        key_stamps_[to_ns(stamp)] = packet_->dts != AV_NOPTS_VALUE ? packet_->dts : stamp;
      if ((packet_->flags & AV_PKT_FLAG_DISCARD) == 0) times_ns.push_back(to_ns(stamp));
    }
    std::ranges::sort(times_ns);
    times_ns.erase(std::unique(times_ns.begin(), times_ns.end()), times_ns.end());
    time_ns_ = INT64_MAX;
    return times_ns;
  }

  Shot read_at(std::int64_t time_ns) override {
    if (key_stamps_.empty()) require_ok(AVERROR_INVALIDDATA);
    auto key = key_stamps_.upper_bound(time_ns);
    if (key != key_stamps_.begin()) --key;
    // Going on is cheaper than a jump, unless a whole group of pictures lies between.
    if (time_ns < time_ns_ || (key != key_stamps_.begin() && std::prev(key)->first > time_ns_)) {
      require_ok(api_.av_seek_frame(input_, stream_->index, key->second, AVSEEK_FLAG_BACKWARD));
      api_.avcodec_flush_buffers(decoder_);
      time_ns_ = INT64_MIN;
    }
    while (time_ns_ < time_ns) decode();
    if (time_ns_ != time_ns || !is_sound_)
      throw Error(fmt::format("the frame of {} at {} s is damaged", name_, format_seconds(time_ns)));
    return convert();
  }

 private:
  void require_ok(int code) const {
    if (code >= 0) return;
    std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
    api_.av_strerror(code, text.data(), text.size());
    throw Error(fmt::format("cannot read {}: {}", name_, text.data()));
  }

  [[nodiscard]] std::int64_t to_ns(std::int64_t stamp) const {
    constexpr std::int64_t limit_ns = std::int64_t{1} << 61;
    return std::clamp(api_.av_rescale_q(stamp, stream_->time_base, {1, 1'000'000'000}), -limit_ns, limit_ns);
  }

  int read_packet() {
    const int patience_ms = time_ns_ == INT64_MIN ? camera_start_patience_ms : camera_patience_ms;
    for (const Stopwatch waited;;) {
      api_.av_packet_unref(packet_);
      const int code = api_.av_read_frame(input_, packet_);
      if (code == AVERROR(EAGAIN)) {
        if (waited.elapsed_ms() > patience_ms) return AVERROR(ETIMEDOUT);
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      } else if (code < 0 || packet_->stream_index == stream_->index) {
        return code;
      }
    }
  }

  // Returns whether it got a sound picture.
  bool decode() {
    is_sound_ = false;
    int code = 0;
    while ((code = api_.avcodec_receive_frame(decoder_, picture_)) == AVERROR(EAGAIN)) {
      const int read = read_packet();
      if (read < 0 && read != AVERROR_EOF && read != AVERROR_INVALIDDATA) require_ok(read);
      // An empty packet, which is how a device reports a torn frame, would end the stream.
      if (read >= 0 && packet_->size == 0) return false;
      if (api_.avcodec_send_packet(decoder_, read < 0 ? nullptr : packet_) < 0 && read >= 0) return false;
    }
    if (code == AVERROR_EOF) throw Error(fmt::format("{} has ended", name_));
    if (code < 0 || picture_->best_effort_timestamp == AV_NOPTS_VALUE) return false;
    time_ns_ = to_ns(picture_->pts != AV_NOPTS_VALUE ? picture_->pts : picture_->best_effort_timestamp);
    is_sound_ = picture_->decode_error_flags == 0 && (picture_->flags & AV_FRAME_FLAG_CORRUPT) == 0;
    return is_sound_;
  }

  Shot convert() {
    const auto format = static_cast<AVPixelFormat>(picture_->format);
    const bool is_grey = format == AV_PIX_FMT_GRAY8;
    constexpr std::size_t spare_bytes_per_row = 64;  // The converter may write past the last pixel.
    const int width = picture_->width, height = picture_->height, row_bytes = width * (is_grey ? 1 : 3);
    DecodedImage image =
        DecodedImage::allocate(width, height, is_grey ? PixelFormat::gray8 : PixelFormat::rgb8, spare_bytes_per_row);
    converter_ = api_.sws_getCachedContext(converter_, width, height, format, width, height,
                                           is_grey ? AV_PIX_FMT_GRAY8 : AV_PIX_FMT_RGB24, SWS_BILINEAR, nullptr,
                                           nullptr, nullptr);
    if (converter_ == nullptr) require_ok(AVERROR_INVALIDDATA);
    const std::array<std::uint8_t*, 4> planes = {image.bytes.data()};
    const std::array<int, 4> strides = {row_bytes};
    require_ok(
        api_.sws_scale(converter_, picture_->data, picture_->linesize, 0, height, planes.data(), strides.data()));
    image.bytes.resize(static_cast<std::size_t>(row_bytes) * height);
    return {std::move(image), fmt::format("the frame of {} at {} s", name_, format_seconds(time_ns_)), time_ns_};
  }

  Ffmpeg api_;
  std::string name_;
  AVFormatContext* input_ = nullptr;
  const AVStream* stream_ = nullptr;
  AVCodecContext* decoder_ = nullptr;
  AVPacket* packet_ = nullptr;
  AVFrame* picture_ = nullptr;
  SwsContext* converter_ = nullptr;
  std::map<std::int64_t, std::int64_t> key_stamps_;  // Where to seek for each picture that needs no earlier one.
  std::int64_t time_ns_ = INT64_MIN;                 // Of the picture that was decoded last.
  bool is_sound_ = false;
};

}  // namespace

std::unique_ptr<VideoDecoder> open_video_decoder(const std::filesystem::path& source, const VideoMode& mode) {
  auto decoder = std::make_unique<FfmpegDecoder>(source);
  decoder->open(mode);
  return decoder;
}

}  // namespace plumbline

#else

std::unique_ptr<plumbline::VideoDecoder> plumbline::open_video_decoder(const std::filesystem::path& /*source*/,
                                                                       const VideoMode& /*mode*/) {
  throw Error("this build reads no video. Install libavdevice-dev, and build again");
}

#endif
