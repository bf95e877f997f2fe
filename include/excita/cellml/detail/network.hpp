#pragma once

#include <deque>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "excita/cellml/detail/disjoint_sets.hpp"
#include "excita/cellml/detail/units.hpp"

namespace excita::cellml::detail {

/// A file's component is there once for each time that it is imported.
struct Component {
  const SourceFile* file;
  Element element;
  std::string name;
  std::map<std::string, std::size_t, std::less<>> declarations;
};

/// A <variable> of one component.
struct Declaration {
  const Component* component;
  Element element;
  std::string name;
  Unit unit;

  std::string full_name() const { return component->name + "." + name; }
};

/// The components of a model, imported ones among them, and which of their variables are connected.
class Network {
 public:
  explicit Network(const SourceFile& file) {
    const std::map<std::string, Element>& offered = components_of(file);
    std::vector<Element> elements;
    for (const Element child : elements_in(file.model())) {
      if (tag_of(child) == "component" && is_cellml(child)) elements.push_back(child);
      if (!file.imports.contains(child)) continue;
      for (const Element imported : cellml_in(child, "component")) elements.push_back(imported);
    }
    for (const auto& [name, element] : offered) taken_.insert(name);
    Instances instances;
    for (const Element element : elements) {
      const std::string name = file.required(element, "name");
      instances[name] = instantiate(file, element, name);
    }
    connect(file, instances);
  }

  std::deque<Component> components;
  std::vector<Declaration> declarations;
  DisjointSets connected;

 private:
  using Instances = std::map<std::string, const Component*>;
  static constexpr std::size_t most_parts = 100'000;

  const std::map<std::string, Element>& components_of(const SourceFile& file) {
    const auto [entry, is_new] = offered_.try_emplace(&file);
    if (!is_new) return entry->second;
    std::vector<Element> parents = cellml_in(file.model(), "import");
    parents.push_back(file.model());
    for (const Element parent : parents) {
      for (const Element element : cellml_in(parent, "component")) {
        const std::string name = file.required(element, "name");
        if (!entry->second.emplace(name, element).second)
          file.fail(element, "two components are named \"", name, "\". Rename one.");
      }
    }
    return entry->second;
  }

  Element component_named(const SourceFile& file, const std::string& name, const SourceFile& asker,
                          Element user) {
    const auto found = components_of(file).find(name);
    if (found == components_of(file).end())
      asker.fail(user, file.path().filename().string(), " has no component \"", name,
                 "\". Correct the name.");
    return found->second;
  }

  const Component* instantiate(const SourceFile& file, Element element, const std::string& name) {
    if (components.size() + declarations.size() > most_parts)
      file.fail(element, "the model has more than ", most_parts, " components and variables. Import fewer.");
    if (const auto import = file.imports.find(element.parent()); import != file.imports.end())
      return import_tree(*import->second, file, element, name);
    file.allow_only(element, " variable units math ");
    Component& component = components.emplace_back(Component{&file, element, name, {}});
    for (const Element variable : cellml_in(element, "variable")) {
      const std::string own_name = file.required(variable, "name");
      if (!component.declarations.emplace(own_name, declarations.size()).second)
        file.fail(variable, "\"", name, "\" has two variables named \"", own_name, "\". Rename one.");
      declarations.push_back({&component, variable, own_name, units_.named_by(file, variable)});
    }
    return &component;
  }

  /// An imported component brings along those that it encapsulates, and the connections among them.
  const Component* import_tree(const SourceFile& file, const SourceFile& asker, Element request,
                               const std::string& name) {
    const std::string root = asker.required(request, "component_ref");
    Instances instances{{root, instantiate(file, component_named(file, root, asker, request), name)}};
    const std::multimap<std::string, Element> children = encapsulation(file);
    for (std::vector<std::string> pending{root}; !pending.empty();) {
      const auto [first, last] = children.equal_range(pending.back());
      pending.pop_back();
      for (auto child = first; child != last; ++child) {
        const std::string inner = file.required(child->second, "component");
        if (instances.contains(inner))
          file.fail(child->second, "\"", inner, "\" is encapsulated twice. Remove one.");
        std::string unique = taken_.contains(inner) ? text(name, "_", inner) : inner;
        if (!taken_.insert(unique).second) unique += text("_", components.size());
        instances[inner] = instantiate(file, component_named(file, inner, file, child->second), unique);
        pending.push_back(inner);
      }
    }
    connect(file, instances);
    return instances[root];
  }

  /// Each <component_ref> under the name of its parent.
  static std::multimap<std::string, Element> encapsulation(const SourceFile& file) {
    std::vector<Element> pending = cellml_in(file.model(), "encapsulation");
    for (const Element group : cellml_in(file.model(), "group")) {
      for (const Element kind : cellml_in(group, "relationship_ref")) {
        if (prefixed_attribute(kind, "relationship") == "encapsulation") pending.push_back(group);
      }
    }
    std::multimap<std::string, Element> children;
    while (!pending.empty()) {
      const Element parent = pending.back();
      pending.pop_back();
      for (const Element child : cellml_in(parent, "component_ref")) {
        if (tag_of(parent) == "component_ref") children.emplace(file.required(parent, "component"), child);
        pending.push_back(child);
      }
    }
    return children;
  }

  void connect(const SourceFile& file, const Instances& instances) {
    for (const Element connection : cellml_in(file.model(), "connection")) {
      file.allow_only(connection, " map_components map_variables ");
      const std::vector<Element> maps = cellml_in(connection, "map_components");
      const Element ends = maps.empty() ? connection : maps[0];
      const auto end = [&](const char* attribute) -> const Component* {
        const std::string name = file.required(ends, attribute);
        component_named(file, name, file, ends);
        return instances.contains(name) ? instances.at(name) : nullptr;
      };
      const Component *first = end("component_1"), *second = end("component_2");
      if (first == nullptr || second == nullptr) continue;
      for (const Element pair : cellml_in(connection, "map_variables"))
        join(file, pair, mapped(file, pair, *first, "variable_1"), mapped(file, pair, *second, "variable_2"));
    }
  }

  static std::size_t mapped(const SourceFile& file, Element pair, const Component& component,
                            const char* end) {
    const std::string name = file.required(pair, end);
    const auto found = component.declarations.find(name);
    if (found == component.declarations.end())
      file.fail(pair, "\"", component.name, "\" has no variable \"", name,
                "\". Declare it, or correct the name.");
    return found->second;
  }

  void join(const SourceFile& file, Element pair, std::size_t a, std::size_t b) {
    if (!declarations[a].unit.has_dimension_of(declarations[b].unit)) {
      file.fail(pair, declarations[a].full_name(), " and ", declarations[b].full_name(),
                " are connected, but their units have different dimensions. Correct the units of one.");
    }
    connected.join(a, b);
  }

  UnitTable units_;
  std::map<const SourceFile*, std::map<std::string, Element>> offered_;
  std::set<std::string> taken_;
};

}  // namespace excita::cellml::detail
