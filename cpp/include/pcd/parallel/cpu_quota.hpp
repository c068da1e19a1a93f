// The CPU time that a container allows this process, from Linux's control groups.
#pragma once

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "pcd/base/types.hpp"

namespace pcd::detail {

// Empty if it cannot be read.
inline std::string read_file(const std::string& path) {
  std::string content;
  if (std::FILE* file = std::fopen(path.c_str(), "r")) {
    std::array<char, 8192> buffer{};  // ample for the files below
    content.assign(buffer.data(), std::fread(buffer.data(), 1, buffer.size(), file));
    std::fclose(file);
  }
  return content;
}

// The least over a group and its ancestors. A container may see only the last of those.
inline double group_quota(const std::string& mount, std::string group) {
  for (double least = kInfinity;; group.erase(group.rfind('/'))) {
    const std::string folder = mount + group + "/";
    // Version 2 has both numbers in one file, and version 1 one in each. "max" and -1 are no limit.
    const std::string limits = read_file(folder + "cpu.max") +
                               read_file(folder + "cpu.cfs_quota_us") + " " +
                               read_file(folder + "cpu.cfs_period_us");
    char* rest = nullptr;
    const auto quota = static_cast<double>(std::strtoll(limits.c_str(), &rest, 10));
    const auto period = static_cast<double>(std::strtoll(rest, nullptr, 10));
    if (quota > 0 && period > 0) least = (std::min)(least, quota / period);
    if (group.find('/') == std::string::npos) return least;
  }
}

// In cores, or infinite. `groups` has a line "number:controllers:path" for each hierarchy.
inline double cpu_quota(const std::string& groups, const std::string& mount) {
  double least = kInfinity;
  for (std::size_t begin = 0, end = 0; begin < groups.size(); begin = end + 1) {
    end = (std::min)(groups.find('\n', begin), groups.size());
    const std::string line = groups.substr(begin, end - begin);
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos)
      continue;
    const std::string hierarchy = controllers.empty() ? mount : mount + "/cpu";
    least = (std::min)(least, group_quota(hierarchy, line.substr(second + 1)));
  }
  return least;
}

}  // namespace pcd::detail
