# Joins the page, three.js and our scripts into one array of bytes, in viewer_page.hpp.

find_path(VBC_THREE_DIR examples/js/controls/TransformControls.js PATHS /usr/share/javascript/three
          DOC "A folder with release 111 of three.js" NO_CMAKE_FIND_ROOT_PATH)
vbc_require(VBC_THREE_DIR libjs-three)
set(scripts build/three.min.js examples/js/controls/TransformControls.js examples/js/exporters/GLTFExporter.js)
list(TRANSFORM scripts PREPEND ${VBC_THREE_DIR}/)
foreach(name data mesh camera stage overlay editing gizmo input files glb posing/descent posing/skeleton
             posing/skin posing/armature posing/pinning posing/rig posing/timeline posing/clip posing/own_clips app)
  list(APPEND scripts ${CMAKE_CURRENT_LIST_DIR}/${name}.js)
endforeach()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/page.html ${scripts})

set(elements "")
foreach(script ${scripts})
  file(READ ${script} source)
  string(APPEND elements "<script>\n${source}\n</script>\n")
endforeach()
file(READ ${CMAKE_CURRENT_LIST_DIR}/page.html page)
string(REPLACE "<!--SCRIPTS-->" "${elements}" page "${page}")
# Some compilers refuse a string literal of this length.
string(HEX "${page}" digits)
string(REGEX REPLACE "(..)" "0x\\1," bytes "${digits}")
file(CONFIGURE OUTPUT viewer_page.hpp CONTENT "constexpr unsigned char kViewerPage[] = {@bytes@};\n" @ONLY)
