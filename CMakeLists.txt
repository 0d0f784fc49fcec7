cmake_minimum_required(VERSION 3.20.6...3.28.0)
project(AnatomicalLandmarkRegistration)

# The catalog reads these addresses as plain text. Before publishing, put the real one here and in
# the catalog entry's scm_url; the repository's name must start with "Slicer".
set(EXTENSION_HOMEPAGE "https://example.invalid/SlicerAnatomicalLandmarkRegistration")
set(EXTENSION_ICONURL "https://example.invalid/SlicerAnatomicalLandmarkRegistration/raw/main/Resources/Icons/AnatomicalLandmarkRegistration.png")
set(EXTENSION_SCREENSHOTURLS "https://example.invalid/SlicerAnatomicalLandmarkRegistration/raw/main/docs/images/reading.jpg")
set(EXTENSION_CATEGORY "Registration")
set(EXTENSION_CONTRIBUTORS "The landmarkreg contributors")
set(EXTENSION_DESCRIPTION "Aligns a follow-up head MRI to its baseline by anatomical landmarks.")
set(EXTENSION_DEPENDS "NA")
set(EXTENSION_LICENSE_FILE ${CMAKE_CURRENT_SOURCE_DIR}/LICENSE)
set(EXTENSION_README_FILE ${CMAKE_CURRENT_SOURCE_DIR}/README.md)

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

# Listed from here: the macro would build a path that starts with ../ but not install it.
file(GLOB_RECURSE resources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
  LandmarkRegistrationLib/* Resources/*)
list(FILTER resources EXCLUDE REGEX "/(__pycache__/|\\.)")
set(scripts ${resources})
list(FILTER scripts INCLUDE REGEX "\\.py$")
list(FILTER resources EXCLUDE REGEX "\\.py$")
slicerMacroBuildScriptedModule(NAME LandmarkRegistrationLib SCRIPTS ${scripts} RESOURCES ${resources})

add_subdirectory(LandmarkRegistration)

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
