pkg_check_modules(IMGUI REQUIRED IMPORTED_TARGET GLOBAL imgui stb)

# The fonts go into the program, so that the viewer looks the same wherever the program is copied to.
set(assembly ".section .note.GNU-stack, \"\", %progbits\n.section .rodata\n")
set(font_names regular bold mono)
set(font_files DejaVuSans.ttf DejaVuSans-Bold.ttf DejaVuSansMono.ttf)
foreach(name file IN ZIP_LISTS font_names font_files)
  find_file(SMPSCOPE_FONT_${name} ${file} REQUIRED PATHS /usr/share/fonts /usr/local/share/fonts
            PATH_SUFFIXES truetype/dejavu dejavu dejavu-sans-fonts dejavu-sans-mono-fonts truetype TTF)
  string(APPEND assembly ".globl smpscope_font_${name}, smpscope_font_${name}_end\n"
         "smpscope_font_${name}: .incbin \"${SMPSCOPE_FONT_${name}}\"\nsmpscope_font_${name}_end:\n")
endforeach()
file(CONFIGURE OUTPUT fonts.s CONTENT "@assembly@" @ONLY)

smpscope_library(view_screen smpscope_view_model PkgConfig::IMGUI)
target_sources(smpscope_view_screen PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/fonts.s)
# A frame's time goes into its pixels. The rest only has to build quickly.
target_compile_options(smpscope_view_screen PRIVATE -O1)
set_source_files_properties(picture.cpp PROPERTIES COMPILE_OPTIONS -O3)
