// A city block, with houses on both sides of the street that leads around it, 180 m along its middle.
#include "base/random.h"
#include "sim/scenes/builder.h"

namespace plumbline {
namespace {

constexpr std::array<double, 2> street_sides_m{54, 36};
constexpr double street_width_m = 14;  // From house to house.
constexpr double house_depth_m = 8;
constexpr double car_speed_m_per_s = 9;

void add_house(SceneBuilder& b, double left, double right, Random& random) {
  constexpr double storey_m = 3;
  const int storeys = 2 + random.index(3);
  const double front = -random.uniform(0, 0.8);
  b.next();
  b.box({left, -house_depth_m, 0}, {right, front, storeys * storey_m + 0.5}, random_material(random, 3));
  const int columns = static_cast<int>((right - left) / random.uniform(2.2, 3.2));
  const double half_height_m = random.uniform(0.55, 0.85);  // The order of arguments is up to the compiler.
  const Vector2 half_window(random.uniform(0.4, 0.7), half_height_m);
  for (int storey = 0; storey < storeys; ++storey) {
    for (int column = 0; column < columns; ++column) {
      const Vector2 centre(left + (column + 0.5) * (right - left) / columns, (storey + 0.6) * storey_m);
      b.paint(centre - half_window, centre + half_window, front + 0.01,
              {.colour = random_colour(random, 35, 100), .grain = {0.3, 0.5, 0.3}});
    }
  }

  const double along = random.uniform(left + 2, right - 2);
  b.next();
  if (random.uniform() < 0.5) {
    b.cylinder({along, 2, 0}, 0.2, 3, {.colour = {96, 74, 56}, .grain = {0.08, 0.3, 0.4}});
    b.sphere({along, 2, 4}, 1.5, {.colour = {70, 116, 60}, .leaves = {0.5, 0.9, {30, 66, 30}, {150, 190, 100}}});
  } else {
    const Material material = random_material(random, 1.5);
    b.box({along - 1, 1, 0}, {along + 1, 2.2, random.uniform(1, 2)}, material);
  }
}

// The row is centred on the builder's frame.
void add_houses(SceneBuilder& b, double length_m, Random& random) {
  const int houses = static_cast<int>(length_m / 7);
  const double house_m = length_m / houses;
  for (int i = 0; i < houses; ++i) add_house(b, i * house_m - length_m / 2, (i + 1) * house_m - length_m / 2, random);
}

SE3 drive(double time_s) {
  const auto at = [](double distance_m) { return around_rectangle(street_sides_m, 12, distance_m); };
  const double distance_m = car_speed_m_per_s * time_s;
  const Vector2 position = at(distance_m), heading = at(distance_m + 2) - at(distance_m - 2);
  return camera_at({position.x(), position.y(), 1.65}, std::atan2(heading.y(), heading.x()),
                   radians(0.3) * std::sin(5 * time_s), radians(0.3) * std::sin(3 * time_s));
}

}  // namespace

Scene make_block() {
  SceneBuilder b;
  b.begin();
  b.box({-50, -40, -1}, {50, 40, 0},
        {.colour = {120, 118, 116},
         .tiles = {2, 1.2, 0.15, 0},
         .grain = {0.12, 0.12, 0.2},
         .leaves = {0.7, 0.3, {70, 66, 60}, {190, 180, 150}}});
  Random layout(5);
  for (int side = 0; side < 4; ++side) {
    const double yaw_deg = 90.0 * side, length_m = street_sides_m[side % 2],
                 middle_m = street_sides_m[1 - side % 2] / 2;
    const Vector3 outwards(std::sin(radians(yaw_deg)), -std::cos(radians(yaw_deg)), 0);
    b.begin((middle_m + street_width_m / 2) * outwards, yaw_deg);
    add_houses(b, length_m + street_width_m + 2, layout);
    b.begin((middle_m - street_width_m / 2) * outwards, yaw_deg + 180);
    add_houses(b, length_m - street_width_m - 2, layout);
  }
  return {.solids = b.finish(),
          .world_from_camera = drive,
          .frames = 660,
          .sky = {176, 204, 236},
          .stereo_baseline_m = 0.54};
}

}  // namespace plumbline
