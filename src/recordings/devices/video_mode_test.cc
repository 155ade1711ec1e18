#include "recordings/devices/video_mode.h"

#include <gtest/gtest.h>

#include "plumbline/error.h"

namespace plumbline {
namespace {

TEST(VideoMode, TakesItsSettingsOffTheNameAsTheyAreTyped) {
  for (std::string name :
       {"/dev/a,b,format=mjpeg,fps=29.97,size=2560x720", "/dev/a,b, Size = 2560X720, FPS=29.97, format=MJPG"}) {
    EXPECT_EQ(VideoMode::take_from(name).settings(), "video_size=2560x720;framerate=29.97;input_format=mjpeg");
    EXPECT_EQ(name, "/dev/a,b");
  }
}

TEST(VideoMode, RefusesWhatIsNoSetting) {
  for (std::string name :
       {"a,fps=0", "a,fps=fast", "a,size=640", "a,size=1e99x2", "a,format=", "a,format=x;y=1", "a,gain=2"})
    EXPECT_THROW(VideoMode::take_from(name), Error) << name;
}

}  // namespace
}  // namespace plumbline
