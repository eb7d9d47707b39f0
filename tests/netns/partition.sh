#!/usr/bin/env bash
# Runs a job with TLS across network namespaces, cuts one node off, heals the cut, and compares the bytes with an embedded run.
# Usage: partition.sh PATH/TO/tessera
. "$(dirname "$0")/network.sh"

"$tessera" credentials "$work/theirs" >/dev/null
start_job --listen 10.77.0.1:4053 --nodes 2
start three node --join 10.77.0.1:4053 --credentials "$work/theirs"
await "does not have this cluster's certificate"
wait "${pids[1]}" && exit 1 || [ $? = 2 ]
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
finish_job
if grep "10.77.0.4.* joined" "$work/coordinator.log"; then exit 1; fi
echo "The cut was healed, that node finished the job, and the bytes are the same."
