// Times SDSL's cst_sct3 for tree.py: sdsl_tree TEXT PATTERNS, run in a scratch folder.
// Prints the seconds to build, the bytes, the seconds to locate, the hits, and their positions' sum.
#include <chrono>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

#include <sdsl/suffix_trees.hpp>

using Clock = std::chrono::steady_clock;

static double seconds_since(Clock::time_point start) {
    return std::chrono::duration<double>(Clock::now() - start).count();
}

int main(int count, char** arguments) {
    if (count != 3) {
        std::cerr << "usage: sdsl_tree TEXT PATTERNS\n";
        return 2;
    }
    std::vector<std::string> patterns;
    std::ifstream lines(arguments[2]);
    for (std::string line; std::getline(lines, line);) patterns.push_back(line);

    sdsl::cst_sct3<> tree;
    auto start = Clock::now();
    sdsl::construct(tree, arguments[1], 1);
    double building = seconds_since(start);

    uint64_t hits = 0, sum = 0;
    start = Clock::now();
    for (const auto& pattern : patterns) {
        for (uint64_t position : sdsl::locate(tree.csa, pattern.begin(), pattern.end())) {
            hits += 1;
            sum += position;
        }
    }
    double locating = seconds_since(start);
    std::cout << building << ' ' << sdsl::size_in_bytes(tree) << ' ' << locating << ' ' << hits << ' '
              << sum << '\n';
}
