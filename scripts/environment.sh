# Sourced by the other scripts. `prepare FOLDER PACKAGE…` makes a virtual environment and enters it.
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

prepare() {
  local folder=$1 wanted
  shift
  # Another environment's ROS, or a sourced one, must not mix with this one's wheels.
  unset _ROS_WHEELS_BOOTSTRAP_COMPLETE LD_LIBRARY_PATH PYTHONPATH AMENT_PREFIX_PATH
  wanted="$folder/.installed-$({ cat setup.py; echo "$@"; } | cksum | cut -d' ' -f1)"
  if [ ! -e "$wanted" ]; then
    echo "Installing into $folder …" >&2
    "${PYTHON:-python3}" -m venv "$folder" || {
      echo "Python 3.10 or later is needed, with venv: on Debian and Ubuntu, python3-venv." >&2
      exit 2
    }
    touch "$folder/COLCON_IGNORE"
    "$folder/bin/pip" install --quiet --disable-pip-version-check "$@" >&2
    touch "$wanted"
  fi
  PATH="$PWD/$folder/bin:$PATH"
}
