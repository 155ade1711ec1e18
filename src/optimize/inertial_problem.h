// The inertial part of a bundle adjustment problem.
#pragma once

#include <vector>

#include "inertial/inertial_term.h"

namespace plumbline {

struct InertialProblem {
  struct Node {
    int view;
    Motion motion;
    Vector6 prior_bias = Vector6::Zero();
    Vector6 prior_information = Vector6::Zero();  // Of each bias. The first node of a chain needs some.
  };
  struct Link {
    int first;  // Nodes.
    int second;
    InertialTerm term;
  };

  std::vector<Node> nodes;
  std::vector<Link> links;
  Vector3 gravity = Vector3::Zero();  // In the world. Only its direction changes,
  double gravity_sigma_rad = 1;       // and by about this much at most.
};

}  // namespace plumbline
