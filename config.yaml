results: results
seed: 1
studies: null
