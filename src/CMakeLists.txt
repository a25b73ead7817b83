# Each library may use only those above it.
add_subdirectory(player)
add_subdirectory(core)
if(VBC_BUILD_IO)
  add_subdirectory(io)
endif()
if(VBC_BUILD_CAGING)
  add_subdirectory(caging)
endif()
if(VBC_BUILD_TOOLKIT)
  add_subdirectory(toolkit)
endif()

if(VBC_BUILD_TOOLS)
  # The front ends link all of the libraries, and see only the public headers.
  add_library(vbc_public INTERFACE)
  target_link_libraries(vbc_public INTERFACE vbc_headers $<LINK_ONLY:vbc_caging_internal> $<LINK_ONLY:vbc_toolkit_internal>)
endif()
