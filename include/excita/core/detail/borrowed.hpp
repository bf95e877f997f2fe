#pragma once

namespace excita::detail {

template <class Signature>
class Borrowed;

/// A callable that someone else keeps alive. It is far quicker to compile than a std::function. Behind it a
/// kernel is compiled once, so threaded and serial runs round alike.
template <class Result, class... Arguments>
class Borrowed<Result(Arguments...)> {
 public:
  template <class Body>
  Borrowed(const Body& body) : body_(&body), call_(&call<Body>) {}

  Result operator()(Arguments... arguments) const { return call_(body_, arguments...); }

 private:
  template <class Body>
  [[gnu::noinline]] static Result call(const void* body, Arguments... arguments) {
    return static_cast<Result>((*static_cast<const Body*>(body))(arguments...));
  }

  const void* body_;
  Result (*call_)(const void*, Arguments...);
};

}  // namespace excita::detail
