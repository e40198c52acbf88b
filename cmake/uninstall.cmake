# Removes what `cmake --install` put in place.
if(NOT EXISTS ${MANIFEST})
  message(FATAL_ERROR "${MANIFEST} does not exist, so nothing was installed from this build")
endif()
file(STRINGS ${MANIFEST} installed)
foreach(path ${installed})
  file(REMOVE $ENV{DESTDIR}${path})
  # Python would import a folder that still holds its caches.
  if(path MATCHES "^(.*/(gr_ddstc|examples/ddstc|doc/gr-ddstc))/(__init__.py|relay_network.grc|README.md)$")
    file(REMOVE_RECURSE $ENV{DESTDIR}${CMAKE_MATCH_1})
  endif()
endforeach()
file(REMOVE ${MANIFEST})
