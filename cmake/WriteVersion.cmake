# Run at build time, so that results name the commit that was built and not the one configured.
execute_process(COMMAND git describe --always --dirty --abbrev=12 --exclude=*
                WORKING_DIRECTORY ${SOURCE_DIR} OUTPUT_VARIABLE COMMIT
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(NOT COMMIT)
  set(COMMIT unknown)
endif()

set(digests "")
foreach(directory control core design plants scenario study units)
  file(GLOB_RECURSE sources ${SOURCE_DIR}/engine/${directory}/*.[ch]pp)
  foreach(source ${sources})
    file(SHA1 ${source} digest)
    string(APPEND digests ${digest})
  endforeach()
endforeach()
string(SHA1 digest "${digests}")
string(SUBSTRING ${digest} 0 12 DIGEST)

configure_file(${SOURCE_DIR}/engine/core/version.cpp.in ${OUTPUT} @ONLY)
