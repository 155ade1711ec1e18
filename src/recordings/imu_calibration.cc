#include "recordings/imu_calibration.h"

#include <fmt/format.h>

#include "io/yaml_section.h"

namespace plumbline {
namespace {

struct ImuNumber {
  double Imu::* field;
  const char* sensor_key;  // As in EuRoC and Kalibr.
  const char* settings_key;
  const char* vins_key;
};

constexpr std::array<ImuNumber, 5> imu_numbers{{
    {&Imu::gyroscope_noise_density, "gyroscope_noise_density", "IMU.NoiseGyro", "gyr_n"},
    {&Imu::gyroscope_random_walk, "gyroscope_random_walk", "IMU.GyroWalk", "gyr_w"},
    {&Imu::accelerometer_noise_density, "accelerometer_noise_density", "IMU.NoiseAcc", "acc_n"},
    {&Imu::accelerometer_random_walk, "accelerometer_random_walk", "IMU.AccWalk", "acc_w"},
    {&Imu::time_offset_s, "timeshift_cam_imu", "IMU.TimeOffset", "td"},
}};

}  // namespace

void read_imu_calibration(const std::vector<Section>& files, Calibration& calibration) {
  std::optional<SE3> body_from_camera, vehicle_from_camera, vehicle_from_body;
  for (const Section& file : files) {
    for (const auto& [field, sensor_key, settings_key, vins_key] : imu_numbers) {
      const std::string name = sensor_key;
      for (const std::string& key :
           {name, "imu0." + name, "cam0." + name, std::string(settings_key), std::string(vins_key)}) {
        if (file.has(key)) calibration.imu.*field = file.number(key);
      }
    }
    // The file that Kalibr is given has these keys at the top, and the one that it writes below imu0.
    if (const YamlEntry* topic = file.find("rostopic"); topic != nullptr && file.has("gyroscope_noise_density"))
      calibration.topics.push_back(topic->value);
    for (const char* key : {"IMU.T_b_c1", "Tbc", "cam0.T_imu_cam"}) {
      if (file.has(key)) body_from_camera = file.transform(key);
    }
    if (file.has("cam0.T_cam_imu")) body_from_camera = file.transform("cam0.T_cam_imu").inverse();
    if (!file.has("T_BS")) continue;
    if (!file.has("intrinsics")) {
      vehicle_from_body = file.transform("T_BS");
    } else if (!vehicle_from_camera) {
      vehicle_from_camera = file.transform("T_BS");
    }
  }
  if (vehicle_from_body && vehicle_from_camera) body_from_camera = vehicle_from_body->inverse() * *vehicle_from_camera;
  if (body_from_camera) calibration.body_from_camera = to_pose(*body_from_camera);
}

std::string imu_sensor_yaml(const Imu& imu) {
  std::string text = fmt::format("sensor_type: imu\nT_BS:{}\n", transform_to_yaml({}));
  for (const ImuNumber& number : imu_numbers) text += fmt::format("{}: {:#}\n", number.sensor_key, imu.*number.field);
  return text;
}

std::string imu_settings_yaml(const Imu& imu) {
  std::string text = fmt::format("IMU.T_b_c1:{}\n", transform_to_yaml(imu.body_from_camera));
  for (const ImuNumber& number : imu_numbers) text += fmt::format("{}: {:#}\n", number.settings_key, imu.*number.field);
  return text;
}

}  // namespace plumbline
