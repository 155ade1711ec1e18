#include "binding.h"

namespace plumbline {
namespace {

void bind_errors(nb::module_& module) {
  const nb::object error = nb::steal(PyErr_NewExceptionWithDoc(
      "plumbline._core.Error", "The message names the cause and what to do.", PyExc_RuntimeError, nullptr));
  const nb::object input_error =
      nb::steal(PyErr_NewExceptionWithDoc("plumbline._core.InputError", "An argument, an option or a file is wrong.",
                                          nb::make_tuple(error, nb::handle(PyExc_ValueError)).ptr(), nullptr));
  module.attr("Error") = error;
  module.attr("InputError") = input_error;
  const auto translate = [](const std::exception_ptr& thrown, void* owner) {
    try {
      std::rethrow_exception(thrown);
    } catch (const Error& caught) {
      const char* const name = caught.kind() == Error::Kind::bad_input ? "InputError" : "Error";
      PyErr_SetObject(nb::handle(static_cast<PyObject*>(owner)).attr(name).ptr(), to_text(caught.what()).ptr());
    }
  };
  nb::register_exception_translator(translate, module.ptr());
}

void bind_files(nb::module_& module) {
  using Path = std::filesystem::path;
  module.def("read_trajectory", &read_trajectory, "file"_a, without_gil, "Reads TUM's format.");
  module.def(
      "write_trajectory", [](const Path& file, const Trajectory& trajectory) { write_trajectory(file, trajectory); },
      "file"_a, "trajectory"_a, without_gil, "Writes TUM's format.");
  module.def(
      "write_ply", [](const Path& file, const Cloud& cloud, bool with_labels) { write_ply(file, cloud, with_labels); },
      "file"_a, "cloud"_a, "with_labels"_a = false, without_gil, "Writes binary PLY.");
  module.def(
      "write_ply", [](const Path& file, const Mesh& mesh) { write_ply(file, mesh); }, "file"_a, "mesh"_a, without_gil);
  module.def("write_floor_plan", &write_floor_plan, "file"_a, "plan"_a, without_gil,
             "Writes this YAML file of the ROS map_server, and its image beside it.");
}

}  // namespace
}  // namespace plumbline

NB_MODULE(_core, module) {  // NOLINT(readability-identifier-naming)
  using namespace plumbline;
  nb::set_leak_warnings(false);  // An object that a script still holds at its end is no fault of ours.
  module.attr("__version__") = PLUMBLINE_VERSION;
  bind_errors(module);
  bind_options(module);
  bind_rig(module);
  bind_frame(module);
  bind_results(module);
  bind_dense_view(module);
  bind_recording(module);
  bind_upkeep(module);
  bind_slam(module);
  bind_reconstruction(module);
  bind_files(module);
}
