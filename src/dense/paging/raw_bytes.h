// Values as they lie in memory, for a file that only this process reads.
#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace plumbline {

template <class Value>
concept Plain = std::is_trivially_copyable_v<Value>;

template <Plain Value>
void save_raw(std::string& bytes, const Value& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

template <Plain Value>
void load_raw(std::string_view& bytes, Value& value) {
  std::memcpy(static_cast<void*>(&value), bytes.data(), sizeof value);
  bytes.remove_prefix(sizeof value);
}

template <Plain Value>
void save_raw(std::string& bytes, const std::vector<Value>& values) {
  save_raw(bytes, static_cast<std::uint32_t>(values.size()));
  if (!values.empty()) bytes.append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Value));
}

template <Plain Value>
void load_raw(std::string_view& bytes, std::vector<Value>& values) {
  std::uint32_t count = 0;
  load_raw(bytes, count);
  values.resize(count);
  if (count > 0) std::memcpy(static_cast<void*>(values.data()), bytes.data(), count * sizeof(Value));
  bytes.remove_prefix(count * sizeof(Value));
}

}  // namespace plumbline
