# Sourced by the tests here. Makes four hosts, 10.77.0.1 to 10.77.0.4, on a bridge, and removes them at the end.
# Needs root, iproute2 and nftables. The first argument is the path of tessera.
set -euo pipefail
tessera=$(realpath "$1")
phantom=$(realpath "$(dirname "$0")/../../samples/phantom.nii.gz")
work=$(mktemp -d)
net=tessera$$
hosts=(coordinator one two three)
pids=()

clean_up() {
  status=$?
  [ "$status" = 0 ] || tail -n 15 "$work"/*.log
  kill -KILL "${pids[@]}" 2>/dev/null || true
  wait 2>/dev/null
  for name in switch "${hosts[@]}"; do ip netns delete "$net-$name" 2>/dev/null || true; done
  rm -rf "$work"
}
trap clean_up EXIT

# The bridge has a namespace of its own, so nothing here touches the machine's network.
ip netns add "$net-switch"
ip -n "$net-switch" link add name switch up type bridge
for i in "${!hosts[@]}"; do
  ns=$net-${hosts[i]}
  ip netns add "$ns"
  ip -n "$net-switch" link add "port$i" type veth peer name eth0 netns "$ns"
  ip -n "$net-switch" link set "port$i" master switch up
  ip -n "$ns" address add "10.77.0.$((i + 1))/24" dev eth0
  ip -n "$ns" link set eth0 up
  ip -n "$ns" link set lo up
  echo "127.0.0.1 localhost" >"$work/${hosts[i]}.hosts"
done

# `ip netns exec` gives the process mounts of its own, so only it sees that list of hosts.
start() {
  ip netns exec "$net-$1" sh -c 'mount --bind "$0" /etc/hosts && exec "$@"' "$work/$1.hosts" "$tessera" "${@:2}" >"$work/$1.log" 2>&1 &
  pids+=($!)
}

# Waits until the coordinator has printed this text so many times.
await() {
  for _ in $(seq 1800); do
    [ "$(grep -c -- "$1" "$work/coordinator.log")" -lt "${2:-1}" ] || return 0
    sleep 0.05
  done
  echo "The coordinator never said: $1"
  return 1
}

job=(--alpha 0.1 --solver pdra --tolerance 0 --iterations 1500)
"$tessera" denoise "$phantom" "$work/expected.nii" "${job[@]}" >/dev/null 2>&1
"$tessera" credentials "$work/ours" >/dev/null

start_job() {
  start coordinator denoise "$phantom" "$work/actual.nii" "${job[@]}" --tile 16x16x16 --progress json \
    --credentials "$work/ours" --checkpoint "$work/checkpoints" --failure-timeout 5 "$@"
  coordinator=$!
}

finish_job() {
  await "^Output"
  wait "$coordinator"
  cmp "$work/expected.nii" "$work/actual.nii"
}
