# Moves to a temporary copy of the checkout, so that a special build leaves the ordinary one alone.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
mkdir "$copy/main"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$copy/main"
cd "$copy/main"
ln -s ../compat kendall_cy/compat
export PYTHONPATH="$PWD"
