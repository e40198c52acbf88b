# What a system install adds to the Python package, how to remove it, and the .deb.
configure_file(cmake/ddstc.in ddstc @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/ddstc DESTINATION bin)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/ddstc PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY docs DESTINATION share/doc/gr-ddstc)
install(FILES README.md LICENSE ddstc.sigmf-ext.md DESTINATION share/doc/gr-ddstc)

add_custom_target(uninstall
  ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)

set(python_release ${Python_VERSION_MAJOR}.${Python_VERSION_MINOR})
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-ddstc developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "python${python_release}, gnuradio (>= 3.10), libhwy1 | libhwy1t64, \
python3-numpy, python3-scipy, python3-matplotlib, python3-tqdm, python3-threadpoolctl")
file(CONFIGURE OUTPUT deb/prerm CONTENT "#!/bin/sh\npy3clean -p gr-ddstc\n")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_BINARY_DIR}/deb/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
