// What the files of the Python module share.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <mutex>
#include <shared_mutex>

#include "plumbline/plumbline.h"

// Classes with arrays in Python, and not lists.
NB_MAKE_OPAQUE(plumbline::Cloud)
NB_MAKE_OPAQUE(plumbline::Trajectory)

namespace plumbline {

namespace nb = nanobind;
using namespace nb::literals;

void bind_options(nb::module_& module);
void bind_rig(nb::module_& module);
void bind_frame(nb::module_& module);
void bind_results(nb::module_& module);
void bind_dense_view(nb::module_& module);
void bind_recording(nb::module_& module);
void bind_reconstruction(nb::module_& module);
void bind_slam(nb::module_& module);
void bind_upkeep(nb::module_& module);

// Arguments that are whatever NumPy makes an array of, so that a wrong one gets our message, not a list of signatures.
struct ArrayLike : nb::object {
  NB_OBJECT_DEFAULT(ArrayLike, nb::object, "numpy.typing.ArrayLike", [](nb::handle) { return true; })
};

template <class T, std::size_t Dimensions>
using Array = nb::ndarray<nb::numpy, T, nb::ndim<Dimensions>>;
using PoseArray = nb::ndarray<nb::numpy, double, nb::shape<4, 4>>;

// For a property whose array is made anew, and so does not look into its object.
constexpr auto own_array = nb::rv_policy::move;
constexpr nb::call_guard<nb::gil_scoped_release> without_gil{};

// Looks into memory that the object of the property keeps alive. Strides are in bytes.
template <class T, std::size_t Dimensions>
Array<const T, Dimensions> array_over(const void* data, const std::size_t (&shape)[Dimensions],
                                      const std::size_t (&strides)[Dimensions]) {
  std::array<std::int64_t, Dimensions> steps{};
  for (std::size_t i = 0; i < Dimensions; ++i) steps[i] = strides[i] / sizeof(T);
  static const T nothing{};
  return {data != nullptr ? static_cast<const T*>(data) : &nothing, Dimensions, shape, nb::handle(), steps.data()};
}

// One member of each item, which is an array of this many T.
template <class T, class Item, class Member>
Array<const T, 2> column_of(const std::vector<Item>& items, Member Item::* member) {
  return array_over<T>(items.empty() ? nullptr : &(items[0].*member), {items.size(), sizeof(Member) / sizeof(T)},
                       {sizeof(Item), sizeof(T)});
}

template <class T, std::size_t Size>
Array<const T, 2> rows_of(const std::vector<std::array<T, Size>>& rows) {
  return array_over<T>(rows.data(), {rows.size(), Size}, {Size * sizeof(T), sizeof(T)});
}

template <class Result, class T>
Result array_owning(std::vector<T> values, std::initializer_list<std::size_t> shape) {
  values.reserve(1);
  auto* const owned = new std::vector<T>(std::move(values));
  const nb::capsule owner(owned, [](void* pointer) noexcept { delete static_cast<std::vector<T>*>(pointer); });
  return Result(owned->data(), shape, owner);
}

// The numbers, row by row. A -1 in the shape is any size. Throws a ValueError that names the argument.
std::vector<double> numbers_from(nb::handle value, const char* name, std::initializer_list<int> shape);
std::array<double, 3> triple_from(nb::handle value, const char* name);

// Poses are 4×4 matrices.
Pose pose_from(nb::handle value, const char* name);
std::optional<Pose> pose_if_given(const std::optional<ArrayLike>& value, const char* name);
Pose pose_from_matrix(const double* rows, const char* name);
void append_matrix(std::vector<double>& rows, const Pose& pose);
PoseArray to_matrix(const Pose& pose);

// The getter of a property, to be defined with own_array.
template <class Owner>
auto as_matrix(Pose Owner::* member) {
  return [member](const Owner& self) { return to_matrix(self.*member); };
}

// Messages may quote file names, which need not be UTF-8.
nb::str to_text(std::string_view bytes);
std::vector<nb::str> to_texts(const std::vector<std::string>& messages);

// Works without the GIL, so Python's threads have to take turns in another way. A Slam sees to that itself, and so lets
// one thread track while another saves.
template <class T>
class Guarded {
 public:
  template <class Make>
  explicit Guarded(const Make& make) {
    const nb::gil_scoped_release released;
    object_.emplace(make());
  }

  template <class Work>
  auto use(const Work& work) {
    const nb::gil_scoped_release released;
    const Turn turn(mutex_);
    if (!object_) throw Error("this object has been closed");
    return work(*object_);
  }

  void close() {
    const nb::gil_scoped_release released;
    const std::scoped_lock lock(mutex_);
    object_.reset();
  }

 private:
  using Turn = std::conditional_t<std::is_same_v<T, Slam>, std::shared_lock<std::shared_mutex>,
                                  std::unique_lock<std::shared_mutex>>;

  std::shared_mutex mutex_;
  std::optional<T> object_;
};

// A method of T as one of Guarded<T>.
template <class T, class Result, class... Arguments>
auto guarded(Result (T::*method)(Arguments...)) {
  return [method](Guarded<T>& self, Arguments... arguments) {
    return self.use([&](T& object) { return (object.*method)(arguments...); });
  };
}

template <class T, class Result, class... Arguments>
auto guarded(Result (T::*method)(Arguments...) const) {
  return [method](Guarded<T>& self, Arguments... arguments) {
    return self.use([&](T& object) { return (object.*method)(arguments...); });
  };
}

}  // namespace plumbline
