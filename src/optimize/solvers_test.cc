#include <gtest/gtest.h>

#include <numbers>

#include "geometry/depth_noise.h"
#include "geometry/testing.h"
#include "optimize/bundle_adjustment.h"
#include "optimize/pose_refinement.h"
#include "optimize/schur_system.h"

namespace plumbline {
namespace {

PointMeasurement measure(const Vector3& point, Random& random, double noise) {
  const Vector2 pixel = Pinhole(test_camera).project(point) + random_normal<2>(random, noise);
  return {pixel.cast<float>(), static_cast<float>(point.z() + random.normal(noise * depth_sigma_m(point.z(), {}))), 0};
}

LineMeasurement measure(const Segment3& line, Random& random, double noise) {
  const PointMeasurement start = measure(line.start, random, noise), end = measure(line.end, random, noise);
  return {{start.pixel.cast<double>(), end.pixel.cast<double>()}, start.depth_m, end.depth_m, 0};
}

Vector3 random_landmark(Points /*kind*/, Random& random) { return random_visible_point(random, 2, 4); }
Segment3 random_landmark(Lines /*kind*/, Random& random) {
  return {random_visible_point(random, 2.5, 3), random_visible_point(random, 2.5, 3)};
}

TEST(UncertainPose, JacobianMatchesFiniteDifferences) {
  Random random(1);
  const UncertainPose known{random_motion(random, 1)};
  const SE3 pose = random_motion(random, 0.1) * known.mean;
  const Matrix6 expected =
      numerical_jacobian<6, 6>([&](const Vector6& d) { return known.error_of(SE3::exp(d) * pose).value; });
  EXPECT_LT((known.error_of(pose).jacobian - expected).norm(), 1e-4);
}

TEST(PoseRefinement, FindsThePoseFromEitherKindAndNamesTheOutliers) {
  const ErrorModel model(test_camera, {});
  Random random(2);
  for_each_kind([&]<class Kind>(Kind kind) {
    const SE3 truth = random_motion(random, 1);
    PoseProblem problem;
    for (int i = 0; i < 50; ++i) {
      const auto in_camera = random_landmark(kind, random);
      const auto seen = i % 5 == 0 ? random_landmark(kind, random) : in_camera;
      problem[kind].push_back({truth.inverse() * in_camera, measure(seen, random, 0.2)});
    }
    const PoseFit fit = refine_pose(model, random_motion(random, 0.03) * truth, problem);
    EXPECT_LT(difference(fit.camera_from_world.mean, truth), 0.003);
    EXPECT_EQ(fit.support, 40 * Kind::vertices);
    for (int i = 0; i < 50; ++i) EXPECT_EQ(problem[kind][i].is_inlier, i % 5 != 0);
  });
}

TEST(PoseRefinement, CovarianceMatchesMonteCarlo) {
  const ErrorModel model(test_camera, {.errors = {.point = PointError::depth}});
  constexpr int trials = 150;
  Random random(3);
  double sum = 0;
  for (int trial = 0; trial < trials; ++trial) {
    PoseProblem problem;
    for (int i = 0; i < 30; ++i) {
      const Vector3 point = random_visible_point(random);
      problem.points.push_back({point, measure(point, random, 1)});
    }
    const auto [mean, information] = refine_pose(model, {}, problem).camera_from_world;
    sum += mean.log().dot(information * mean.log());
  }
  EXPECT_NEAR(sum / trials, 6, 1.2);  // The mean of χ² with six degrees of freedom.
}

TEST(PoseRefinement, StaysPutWithoutEvidence) {
  PoseProblem empty;
  Random random(4);
  const SE3 start = random_motion(random, 1);
  EXPECT_LT(difference(refine_pose({test_camera, {}}, start, empty).camera_from_world.mean, start), 1e-12);
}

// Each vertex is seen from two neighbouring poses, so a long chain takes the sparse path and a short one the dense.
TEST(SchurSystem, SolvesTheWholeNormalEquations) {
  Random random(5);
  for (const int poses : {3, 40}) {
    const int vertices = poses - 1, rows = 6 * poses + 7, size = rows + 3 * vertices;
    SchurSystem system{std::vector<PoseModel>(poses), std::vector<VertexModel>(vertices)};
    Eigen::MatrixXd hessian = Eigen::MatrixXd::Zero(size, size);
    Eigen::VectorXd gradient(size);
    for (int pose = 0; pose < poses; ++pose) {
      hessian.block<6, 6>(6 * pose, 6 * pose) = system.poses[pose].hessian = 30 * Matrix6::Identity();
      gradient.segment<6>(6 * pose) = system.poses[pose].gradient = random_normal<6>(random, 1);
    }
    for (int vertex = 0; vertex < vertices; ++vertex) {
      const int at = rows + 3 * vertex;
      hessian.block<3, 3>(at, at) = system.vertices[vertex].hessian = 20 * Matrix3::Identity();
      gradient.segment<3>(at) = system.vertices[vertex].gradient = random_normal<3>(random, 1);
      for (const int pose : {vertex, vertex + 1}) {
        system.links.push_back({pose, vertex, random_normal<18>(random, 1).reshaped(6, 3)});
        hessian.block<3, 6>(at, 6 * pose) = system.links.back().hessian.transpose();
      }
    }
    system.pose_links.push_back({2, 0, random_normal<36>(random, 1).reshaped(6, 6)});
    hessian.block<6, 6>(12, 0) = system.pose_links.back().hessian;
    hessian.diagonal().array() += 0.5;

    // A term of a pose, a fixed pose and blocks of five and two, of which the last also meets every vertex.
    const SchurSystem::Block five{6 * poses, 5}, two{6 * poses + 5, 2};
    const Eigen::MatrixXd jacobian = 4 * random_normal<20 * 19>(random, 1).reshaped(20, 19);
    const Eigen::VectorXd error = random_normal<20>(random, 1);
    system.gradient.setZero(rows);
    system.add(std::array{five, SchurSystem::block_of_pose(1), SchurSystem::block_of_pose(-1), two}, jacobian, error,
               2);
    Eigen::MatrixXd whole = Eigen::MatrixXd::Zero(20, size);
    whole.middleCols(five.first, 5) = jacobian.leftCols(5);
    whole.middleCols(6, 6) = jacobian.middleCols(5, 6);
    whole.middleCols(two.first, 2) = jacobian.rightCols(2);
    hessian.diagonal().segment(five.first, 7).setConstant(0.5 * SchurSystem::block_damping_share);
    hessian += 2 * whole.transpose() * whole;
    gradient.segment(five.first, 7).setZero();
    gradient += 2 * whole.transpose() * error;
    system.border = {two, Eigen::MatrixXd(2, 3 * vertices)};
    for (double& entry : system.border.with_vertices.reshaped()) entry = random.normal();
    hessian.block(rows, two.first, 3 * vertices, 2) = system.border.with_vertices.transpose();

    const auto step = system.solve(0.5);
    ASSERT_TRUE(step);
    Eigen::VectorXd solution(size);
    solution.head(rows) = step->reduced;
    for (int vertex = 0; vertex < vertices; ++vertex) solution.segment<3>(rows + 3 * vertex) = step->vertices[vertex];
    EXPECT_LT((hessian.selfadjointView<Eigen::Lower>() * solution + gradient).norm(), 1e-9);
    const Eigen::MatrixXd covariance = Eigen::MatrixXd(hessian.selfadjointView<Eigen::Lower>()).inverse();
    EXPECT_TRUE(step->border_variances.isApprox(covariance.diagonal().segment(two.first, 2), 1e-8));
  }
}

// The measurements are made by a right camera that is really turned, and rows that are really taken in turn.
TEST(BundleAdjustment, FindsTheReadoutTimeAndTheRightCamerasYaw) {
  constexpr double readout_s = 0.025, yaw_rad = 0.004, baseline_m = 0.3;
  ErrorModel stereo(test_camera, {.depth = {.virtual_baseline_m = baseline_m}});
  stereo.baseline_direction = Vector3::UnitX();
  Random random(8);
  BundleProblem problem;
  for (int view = 0; view < 6; ++view) {
    problem.views.push_back(
        {SE3::exp(Vector6(0, 0.02, 0, 0.1, 0, -0.5) * view), view == 0, {}, random_normal<6>(random, 0.4), true});
  }
  for (int landmark = 0; landmark < 200; ++landmark) {
    const Vector3 in_world(random.uniform(-2, 2), random.uniform(-1.5, 1.5), random.uniform(6, 15));
    problem.points.in_world.push_back(in_world);
    for (int view = 0; view < 6; ++view) {
      const Vector3 at_middle_row = problem.views[view].camera_from_world * in_world;
      Vector3 point = at_middle_row;
      for (int i = 0; i < 3; ++i) {
        const double row_time = (stereo.pinhole.project(point).y() + 0.5) / stereo.pinhole.height - 0.5;
        point = SE3::exp(row_time * readout_s * problem.views[view].velocity) * at_middle_row;
      }
      const Vector3 in_right = Eigen::AngleAxisd(-yaw_rad, Vector3::UnitY()) * (point - baseline_m * Vector3::UnitX());
      const double depth_m = baseline_m / (point.hnormalized() - in_right.hnormalized()).x();
      const Vector2 pixel = stereo.pinhole.project(point) + random_normal<2>(random, 0.1);
      if (stereo.lens.find_in_image(point))
        problem.points.observations.push_back({view, landmark, {pixel.cast<float>(), static_cast<float>(depth_m), 0}});
    }
  }
  problem.readout_s.sigma = problem.right_yaw_rad.sigma = 0.05;
  adjust_bundle(stereo, problem, {.iterations_per_round = 8});
  EXPECT_NEAR(problem.readout_s.value, readout_s, 0.001);
  EXPECT_NEAR(problem.right_yaw_rad.value, yaw_rad, 0.0002);
  EXPECT_LT(problem.right_yaw_rad.sigma, 0.001);
  EXPECT_NEAR(problem.views[3].correction.right_yaw_rad, problem.right_yaw_rad.value, 1e-12);
}

TEST(BundleAdjustment, RecoversPosesPointsAndEndpointsAndNamesTheOutlier) {
  Random random(6);
  BundleProblem truth;
  for (int view = 0; view < 5; ++view) truth.views.push_back({random_motion(random, 0.12), view == 0});
  for_each_kind([&](auto kind) {
    for (int landmark = 0; landmark < 25; ++landmark) {
      truth[kind].in_world.push_back(random_landmark(kind, random));
      for (int view = 0; view < 5; ++view) {
        const auto in_camera = truth.views[view].camera_from_world * truth[kind].in_world.back();
        truth[kind].observations.push_back({view, landmark, measure(in_camera, random, 0)});
      }
    }
  });
  truth.points.observations[7].measurement.pixel.x() += 40;

  BundleProblem problem = truth;
  for (int view = 1; view < 5; ++view)
    problem.views[view].camera_from_world = random_motion(random, 0.02) * truth.views[view].camera_from_world;
  for (Vector3& point : problem.points.in_world) point += random_normal<3>(random, 0.03);
  for (Segment3& line : problem.lines.in_world) line = random_motion(random, 0.01) * line;
  const BundleSummary summary = adjust_bundle({test_camera, {}}, problem, {.iterations_per_round = 10});

  EXPECT_LT(summary.final_cost, 1e-4);
  for (int view = 0; view < 5; ++view) {
    EXPECT_LT(difference(problem.views[view].camera_from_world, truth.views[view].camera_from_world), 1e-5);
  }
  for (int i = 0; i < 25; ++i) {
    EXPECT_LT((problem.points.in_world[i] - truth.points.in_world[i]).norm(), 1e-4);
    EXPECT_LT((problem.lines.in_world[i].end - truth.lines.in_world[i].end).norm(), 1e-3);
  }
  for (int i = 0; i < 125; ++i) EXPECT_EQ(problem.points.observations[i].is_inlier, i != 7);
}

TEST(BundleAdjustment, AFewLinesThatAreAllReadTooNearDoNotSetTheScale) {
  constexpr double bias = 0.02, step_m = 0.2;
  Random random(10);
  BundleProblem problem;
  problem.views = {{SE3{}, true}, {SE3{Matrix3::Identity(), {step_m, 0, 0}}, false}};
  const auto near_point = [&] { return random_visible_point(random, 1, 3); };
  for (int i = 0; i < 200; ++i) problem.points.in_world.push_back(near_point());
  for (int i = 0; i < 20; ++i) problem.lines.in_world.push_back({near_point(), near_point()});
  for_each_kind([&](auto kind) {
    for (int i = 0; i < std::ssize(problem[kind].in_world); ++i) {
      for (const int view : {0, 1}) {
        const auto in_camera = problem.views[view].camera_from_world * problem[kind].in_world[i];
        problem[kind].observations.push_back({view, i, measure(in_camera, random, 0)});
      }
    }
  });
  for (auto& observation : problem.lines.observations) {
    observation.measurement.start_depth_m *= 1 - bias;
    observation.measurement.end_depth_m *= 1 - bias;
  }
  adjust_bundle({test_camera, {}}, problem, {.iterations_per_round = 10, .min_relative_gain = 1e-6});
  EXPECT_NEAR(problem.views[1].camera_from_world.translation.x() / step_m, 1, bias / 2);
}

// The last camera starts 5 mm behind its place, and has matched a point that it cannot pass on the way there.
TEST(BundleAdjustment, IsNotBlockedByAPointAtACamera) {
  constexpr int views = 5, last = views - 1;
  const auto forwards = [](double distance_m) { return SE3::exp(Vector6(0, 0, 0, 0, 0, -distance_m)); };
  Random random(9);
  BundleProblem problem;
  for (int view = 0; view < views; ++view) problem.views.push_back({forwards(0.2 * view), view == 0});
  const SE3 truth = problem.views[last].camera_from_world;
  problem.points.in_world.push_back(truth.inverse() * Vector3(0, 0, min_depth_m - 0.004));
  for (int i = 0; i < 250; ++i) problem.points.in_world.push_back(truth.inverse() * random_visible_point(random, 2, 4));
  for (int point = 0; point < std::ssize(problem.points.in_world); ++point) {
    for (int view = 0; view < views; ++view) {
      const Vector3 in_camera = problem.views[view].camera_from_world * problem.points.in_world[point];
      problem.points.observations.push_back({view, point, measure(in_camera, random, 0)});
    }
  }
  problem.points.observations[last].measurement.depth_m = 0;
  problem.views[last].camera_from_world = forwards(-0.005) * truth;

  adjust_bundle({test_camera, {}}, problem, {.rounds = 1, .iterations_per_round = 10});
  EXPECT_LT(difference(problem.views[last].camera_from_world, truth), 1e-4);
  EXPECT_FALSE(problem.points.observations[last].is_inlier);
}

TEST(BundleAdjustment, AsAPoseGraphUnbendsARing) {
  constexpr int count = 60;
  const SE3 step = SE3::exp((Vector6() << 0, 2 * std::numbers::pi / count, 0, 0, 0, 0.5).finished());
  Random random(7);
  BundleProblem graph;
  std::vector<SE3> truth{SE3{}};
  graph.views.push_back({SE3{}, true});
  for (int i = 1; i <= count; ++i) {
    graph.edges.push_back({i % count, i - 1, {step, pose_information(0.01, 0.01)}});
    if (i == count) break;
    truth.push_back(step * truth.back());
    graph.views.push_back({random_motion(random, 0.01) * step * graph.views.back().camera_from_world});
  }
  ASSERT_GT(difference(graph.views.back().camera_from_world, truth.back()), 0.2);
  adjust_bundle({test_camera, {}}, graph, {.rounds = 1, .iterations_per_round = 20});
  for (int i = 0; i < count; ++i) EXPECT_LT(difference(graph.views[i].camera_from_world, truth[i]), 1e-4);
}

}  // namespace
}  // namespace plumbline
