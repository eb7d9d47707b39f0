#!/usr/bin/env bash
# A coordinator whose own name is loopback to it, a name that moves, a node behind NAT, and two nodes that lose each other.
# Usage: real-network.sh PATH/TO/tessera
. "$(dirname "$0")/network.sh"

echo "127.0.1.1 head" >>"$work/coordinator.hosts"
echo "10.77.0.1 head" | tee -a "$work/one.hosts" >>"$work/two.hosts"
echo "10.77.0.99 head" >>"$work/three.hosts"
ip netns exec "$net-one" nft -f - <<'RULES'
table ip nat {
  chain prerouting { type nat hook prerouting priority -100; tcp dport 5000 redirect to :6000; }
}
RULES

node=(node --join head:4053 --threads 1 --credentials "$work/ours")
start three "${node[@]}"
start_job --listen head:4053 --nodes 3
await "Listening on 10.77.0.1:4053"
start one "${node[@]}" --listen 10.77.0.2:5000 --bind 0.0.0.0:6000
await "The node at 10.77.0.2:5000 joined"
start two "${node[@]}"
await "The node at 10.77.0.3:.* joined"
grep -q "Waiting for a job at 10.77.0.99" "$work/three.log"
echo "10.77.0.1 head" >"$work/three.hosts"
await "The node at 10.77.0.4:.* joined"
echo "Nodes joined by name, through NAT, and after the name had moved."

await '"iteration": 100,'
ip netns exec "$net-two" nft -f - <<'RULES'
table inet cut {
  chain input { type filter hook input priority 0; ip saddr 10.77.0.2 drop; }
  chain output { type filter hook output priority 0; ip daddr 10.77.0.2 drop; }
}
RULES
await "The node at 10.77.0.3:.* cannot reach the node at 10.77.0.2:5000"
await "Continuing from iteration .* on 2 nodes"
finish_job
[ "$(grep -c "Rolling back" "$work/coordinator.log")" = 1 ]
echo "Of two nodes that lost each other, the younger was given up, once, and the bytes are the same."
