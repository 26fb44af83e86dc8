# Runs at install time, when the prefix is known. The package goes where Python looks under that
# prefix, or to lib/python3/dist-packages if Python does not look there.
find_program(python python3 HINTS "${CMAKE_INSTALL_PREFIX}/bin" /usr/bin)
execute_process(COMMAND "${python}" -c "import site; print(*site.getsitepackages(), sep=';', end='')"
                OUTPUT_VARIABLE searched ERROR_QUIET)
set(libraries "${CMAKE_INSTALL_PREFIX}/lib")
set(destination "${libraries}/python3/dist-packages")
foreach(directory IN LISTS searched)
  cmake_path(IS_PREFIX libraries "${directory}" NORMALIZE is_under_prefix)
  if(is_under_prefix)
    set(destination "${directory}")
    break()
  endif()
endforeach()
file(INSTALL "${python_package}" DESTINATION "${destination}" PATTERN __pycache__ EXCLUDE)
