find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)

smpscope_library(base smpscope_ground fmt::fmt)
target_link_libraries(smpscope_base PRIVATE nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)
