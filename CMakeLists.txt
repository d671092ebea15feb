cmake_minimum_required(VERSION 3.20)
project(dmpc_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

# The ROS wheels on PyPI name include folders of the host that built them, and CMake stops on that.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  set(present "")
  foreach(folder IN LISTS folders)
    if(EXISTS "${folder}")
      list(APPEND present "${folder}")
    endif()
  endforeach()
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${present}")
endforeach()

file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces std_msgs)

# Jazzy exports NumPy's include folder, and CMake stops on that if it is in a venv in the checkout.
set(target ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${target})
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    set_target_properties(${target} PROPERTIES
      INTERFACE_INCLUDE_DIRECTORIES "$<BUILD_INTERFACE:${folders}>")
  endif()
endif()

# rosidl owns the Python package of the project's name and its __init__.py, so a second
# ament_python_install_package would clash. The modules go beside the generated ones instead.
install(
  DIRECTORY ${PROJECT_NAME}/
  DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
  PATTERN "__pycache__" EXCLUDE
  PATTERN "${PROJECT_NAME}/__init__.py" EXCLUDE
)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)
install(PROGRAMS tools/dmpc DESTINATION bin)
install(PROGRAMS tools/dmpc DESTINATION lib/${PROJECT_NAME})

# Not ament_add_pytest_test: without pytest, that adds no test, and `colcon test` passes.
# The Python is the one on the path, as for `dmpc`, since the solvers may be in its environment.
if(BUILD_TESTING)
  set(results "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/pytest.xunit.xml")
  ament_add_test(pytest
    COMMAND python3 -u -m pytest "${CMAKE_CURRENT_SOURCE_DIR}/test" "--junit-xml=${results}"
      -o "cache_dir=${CMAKE_CURRENT_BINARY_DIR}/pytest_cache"
    RESULT_FILE "${results}"
    # In the source folder, dmpc_ros/ would hide the installed package and its messages.
    WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
    ENV DMPC_TESTS_NEED_ROS=1 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1
    TIMEOUT 3600
  )
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
