#include "emu/sweep/plot.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "emu/base/text.h"
#include "emu/sweep/measurement.h"

namespace smpscope {
namespace {

constexpr double plot_left = 76, plot_top = 48, plot_width = 480, plot_height = 300;
constexpr double plot_right = plot_left + plot_width, plot_bottom = plot_top + plot_height;
constexpr double legend_row = 22;

// Okabe and Ito's colours, which colour-blind readers can tell apart. Each line also has a shape of its own.
constexpr std::array series_colors{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"};
constexpr std::array series_shapes{"m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "m-4-4h8v8h-8z", "m0-5l5 9h-10z",
                                   "m0-5l5 5-5 5-5-5z", "m0 5l5-9h-10z"};

std::string xml_text(std::string_view text, std::size_t longest = 70) {
    std::string escaped;
    std::size_t length = 0;
    for (const char character : printable(text)) {
        if ((character & 0xc0) != 0x80 && ++length > longest) return escaped + "…";
        escaped += character == '&'   ? "&amp;"
                   : character == '<' ? "&lt;"
                   : character == '>' ? "&gt;"
                                      : std::string(1, character);
    }
    return escaped;
}

std::string axis_title(const std::string& key) {
    const std::map<std::string, std::string> titles{{"throughput", "acquisitions per million cycles"},
                                                    {"wait_mean", "cycles of a contended wait"},
                                                    {"wait_total", "cycles spent waiting"},
                                                    {"transfers_per_acquisition", "line transfers per acquisition"},
                                                    {"hitm", "HITM"},
                                                    {"cpus", "CPUs"}};
    return titles.contains(key) ? titles.at(key) : key;
}

// From 0 to 1. Rising numbers get a logarithmic scale if their steps grow, and anything else even steps.
std::vector<double> tick_positions(const std::vector<std::string>& values) {
    if (values.size() == 1) return {0.5};
    std::vector<double> numbers;
    for (const std::string& value : values) {
        char* end = nullptr;
        const double number = std::strtod(value.c_str(), &end);
        if (*end == '\0' && std::isfinite(number) && (numbers.empty() || number > numbers.back()))
            numbers.push_back(number);
    }
    if (numbers.size() != values.size()) {
        numbers.resize(values.size());
        std::ranges::generate(numbers, [next = 0.0]() mutable { return next++; });
    }
    if (numbers.front() > 0 && numbers.back() - numbers[numbers.size() - 2] > 2 * (numbers[1] - numbers[0])) {
        for (double& number : numbers) number = std::log2(number);
    }
    const double first = numbers.front();
    const double range = numbers.back() - first;
    for (double& number : numbers) number = 0.03 + 0.94 * (number - first) / range;
    return numbers;
}

// 1, 2 or 5 times a power of ten, so that at most six steps reach the top.
double grid_step(double top) {
    const double power = std::pow(10, std::floor(std::log10(top / 6)));
    for (const double factor : {1, 2, 5}) {
        if (6 * factor * power >= top) return factor * power;
    }
    return 10 * power;
}

class Plot {
public:
    Plot(const SweepResults& results, const std::string& key) : key_(key), across_{"", {""}} {
        std::span<const SweepAxis> others = results.axes;
        if (!others.empty()) {
            across_ = others.back();
            others = others.first(others.size() - 1);
        }
        positions_ = tick_positions(across_.values);
        double top = 0;
        for (const auto& [index, point] : results.points) {
            if (is_null(point.at(key))) continue;
            const u64 number = index / across_.values.size();
            const std::vector<std::size_t> at = coordinates_of(others, number);
            std::vector<std::string> words;
            for (std::size_t axis = 0; axis < at.size(); ++axis) {
                const std::string& value = others[axis].values[at[axis]];
                const bool speaks_for_itself = value.find_first_not_of("0123456789") != std::string::npos;
                words.push_back(speaks_for_itself ? value : others[axis].name + " " + value);
            }
            series_[number].name = join(words, ", ");
            series_[number].values.emplace_back(index % across_.values.size(),
                                                std::max(point.at(key).as_number(), 0.0));
            top = std::max(top, point.at(key).as_number());
        }
        step_ = grid_step(top > 0 ? top : 1);
        steps_ = std::max(static_cast<int>(std::ceil(top / step_)), 1);
    }

    std::string draw(const std::string& title, const std::string& upright_title) {
        std::size_t longest = 0;
        for (const auto& [number, series] : series_)
            longest = std::max(longest, std::min(series.name.size(), longest_label));
        const double width = plot_right + (longest == 0 ? 24 : 72 + 8 * static_cast<double>(longest));
        const double height =
            std::max(plot_bottom + 52, plot_top + legend_row * static_cast<double>(series_.size() + 1));
        svg_ = fmt::format(R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
                           R"(font-family="Helvetica, Arial, sans-serif" font-size="13">)"
                           "\n"
                           R"(<rect width="{0}" height="{1}" fill="white"/>)"
                           "\n",
                           width, height);
        label(plot_left, 26, xml_text(title, 60), R"(font-size="15" font-weight="bold")");
        draw_axes(upright_title);
        std::size_t position = 0;
        for (const auto& [number, series] : series_) draw_series(series, position++);
        return svg_ + "</svg>\n";
    }

private:
    static constexpr std::size_t longest_label = 40;

    struct Series {
        std::string name;
        std::vector<std::pair<std::size_t, double>> values;
    };

    [[nodiscard]] double x_of(std::size_t tick) const { return plot_left + plot_width * positions_[tick]; }
    [[nodiscard]] double y_of(double value) const { return plot_bottom - plot_height * value / (step_ * steps_); }

    void label(double x, double y, const std::string& xml, std::string_view attributes) {
        svg_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)"
                            "\n",
                            x, y, attributes, xml);
    }

    void draw_axes(const std::string& upright_title) {
        for (int i = 0; i <= steps_; ++i) {
            const double value = i * step_;
            svg_ += fmt::format(R"(<path d="M{} {:.1f}h{}" stroke="{}"/>)"
                                "\n",
                                plot_left, y_of(value), plot_width, i == 0 ? "#444" : "#ddd");
            label(plot_left - 8, y_of(value) + 4, step_ < 1 ? fmt::format("{:g}", value) : brief(value),
                  R"(text-anchor="end")");
        }
        double free_from = 0;
        for (std::size_t tick = 0; tick < positions_.size(); ++tick) {
            svg_ += fmt::format(R"(<path d="M{:.1f} {}v5" stroke="#444"/>)"
                                "\n",
                                x_of(tick), plot_bottom);
            const double half_width = 4 * static_cast<double>(std::min<std::size_t>(across_.values[tick].size(), 16));
            if (x_of(tick) - half_width < free_from) continue;
            label(x_of(tick), plot_bottom + 20, xml_text(across_.values[tick], 16), R"(text-anchor="middle")");
            free_from = x_of(tick) + half_width + 4;
        }
        label(plot_left + plot_width / 2, plot_bottom + 42, xml_text(axis_title(across_.name)),
              R"(text-anchor="middle")");
        label(-plot_top - plot_height / 2, 18, xml_text(upright_title, 56),
              R"x(text-anchor="middle" transform="rotate(-90)")x");
    }

    void draw_series(const Series& series, std::size_t position) {
        const char* color = series_colors[position % series_colors.size()];
        const char* shape = series_shapes[position % series_shapes.size()];
        std::string points;
        std::string marks;
        for (const auto& [tick, value] : series.values) {
            const std::string point = fmt::format("{:.1f} {:.1f}", x_of(tick), y_of(value));
            points += (points.empty() ? "" : " ") + point;
            marks += "M" + point + shape;
        }
        svg_ += fmt::format(R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="2"/>)"
                            "\n",
                            points, color);
        if (!series.name.empty()) {
            const double y = plot_top + legend_row * static_cast<double>(position) + 6;
            svg_ += fmt::format(R"(<path d="M{} {}h28" stroke="{}" stroke-width="2"/>)"
                                "\n",
                                plot_right + 20, y, color);
            marks += fmt::format("M{} {}{}", plot_right + 34, y, shape);
            label(plot_right + 56, y + 4, xml_text(series.name, longest_label), R"(text-anchor="start")");
        }
        svg_ += fmt::format(R"(<path d="{}" fill="{}"/>)"
                            "\n",
                            marks, color);
    }

    std::string key_;
    SweepAxis across_;
    std::vector<double> positions_;
    std::map<u64, Series> series_;
    double step_ = 1;
    int steps_ = 1;
    std::string svg_;
};

// What ran: the commands, or else the kernel.
std::string title_of(const std::vector<std::string>& options) {
    for (const char* wanted : {"--exec", "--kernel"}) {
        std::vector<std::string> values;
        for (std::size_t i = 0; i + 1 < options.size(); ++i) {
            if (options[i] == wanted) values.push_back(options[i + 1]);
        }
        if (!values.empty()) return join(values, "; ");
    }
    return join(options, " ");
}

}  // namespace

std::string plot_svg(const SweepResults& results, const std::string& key) {
    std::string upright = axis_title(key);
    if (key == "throughput" && results.has("operations")) {
        upright = "operations per million cycles";
    } else if (std::ranges::count(lock_keys(), key) != 0) {
        upright = results.lock_name() + ": " + upright;
    }
    const std::string lock = results.lock_name();
    return Plot(results, key).draw(title_of(results.options) + (lock.empty() ? "" : " (lock: " + lock + ")"), upright);
}

}  // namespace smpscope
