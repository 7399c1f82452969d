#!/bin/sh
# Makes the published reports; run it as `make reports`. It takes about 20 minutes on two cores.
set -e
cd "$(dirname "$0")"

mpmbench run open --algos 'bip,mip[sweep=true],ewma,steiner-greedy[sweep=true],ils,auto' \
    --time-limit 20 --jobs 2 --store open.sqlite
mpmbench report --store open.sqlite --output open.md

heuristics='bip,mip,mlu,mlimst,ewma,mip[shrink=2,sweep=true],steiner-greedy,ils[iterations=20000]'
models='setcover2,setcover1,setcover-full,leino,montemanni,altinkemer,power-cut,flow,steiner'
mpmbench run study-sample --algos "auto,bnc,dp,$heuristics,$models" --time-limit 3 --jobs 2 --store study.sqlite
mpmbench report --store study.sqlite --output study.md

mpmbench reproduce --instances 20 --time-limit 10 --jobs 2 --store reproduction.sqlite --output reproduction.md
