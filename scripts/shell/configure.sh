# shellcheck shell=bash
# Sourced by the scripts that build with Meson.

# configure DIRECTORY [OPTION...]: sets up a build directory. One that is there already is looked at
# afresh, since it may have been set up with other options, or before some package was installed.
configure() {
  local again=()
  [[ ! -e $1/build.ninja ]] || again=(--reconfigure)
  meson setup "${again[@]}" "$@"
}
