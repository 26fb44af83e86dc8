#pragma once

#include <gmock/gmock.h>

#include <string>

#include "core/errors.hpp"

namespace millrace {

using ::testing::HasSubstr;

/// The message of the InputError that `action` throws. Not throwing one fails the test.
template <class Action>
std::string refusal(const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  ADD_FAILURE() << "the input was accepted";
  return "";
}

}  // namespace millrace
