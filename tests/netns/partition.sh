#!/usr/bin/env bash
# Runs a job with TLS across network namespaces, cuts one node off, heals the cut, and compares the bytes with an embedded run.
# Needs root, iproute2 and nftables. Usage: partition.sh PATH/TO/tessera
set -euo pipefail
tessera=$(realpath "$1")
phantom=$(realpath "$(dirname "$0")/../../samples/phantom.nii.gz")
work=$(mktemp -d)
net=tessera$$
hosts=(coordinator one two stranger)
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
done

start() {
  ip netns exec "$net-$1" "$tessera" "${@:2}" >"$work/$1.log" 2>&1 &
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
"$tessera" credentials "$work/theirs" >/dev/null

start coordinator denoise "$phantom" "$work/actual.nii" "${job[@]}" --tile 16x16x16 --progress json \
  --listen 10.77.0.1:4053 --nodes 2 --credentials "$work/ours" --checkpoint "$work/checkpoints" --failure-timeout 5
start stranger node --join 10.77.0.1:4053 --credentials "$work/theirs"
await "does not have this cluster's certificate"
disown "${pids[1]}"
kill -KILL "${pids[1]}"
unset 'pids[1]'
echo "A node with foreign credentials was refused."

start one node --join 10.77.0.1:4053 --threads 1 --credentials "$work/ours"
start two node --join 10.77.0.1:4053 --threads 1 --credentials "$work/ours"
await '"iteration": 100,'
ip netns exec "$net-two" nft -f - <<'RULES'
table inet cut {
  chain input { type filter hook input priority 0; iifname "eth0" drop; }
  chain output { type filter hook output priority 0; oifname "eth0" drop; }
}
RULES
await "Continuing from iteration .* on 1 node"
echo "A node was cut off, and the job went on."

# The job is held until the healed node is back, so that it cannot finish without it.
kill -TERM "${pids[-2]}"
await "Waiting for a node"
ip netns exec "$net-two" nft delete table inet cut
await "The node at 10.77.0.3:.* joined" 2
await "^Output"
wait "${pids[0]}"
if grep "10.77.0.4.* joined" "$work/coordinator.log"; then exit 1; fi
cmp "$work/expected.nii" "$work/actual.nii"
echo "The cut was healed, that node finished the job, and the bytes are the same."
