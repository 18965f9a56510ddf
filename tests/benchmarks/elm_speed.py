"""The ELM ensemble as one batch, beside a loop that runs the same code on one member at a time."""

import time
import timeit

import numpy as np
import torch

from reliability.core.tensors import as_tensor, in_chunks
from reliability.methods.surrogates.elm import ElmEnsemble, Networks, activate

MEMBERS, DIMENSION = 5, 10
random = np.random.default_rng(0)
train = ElmEnsemble().train


def predict_in_a_loop(members, unseen):
    def predict(points):
        outputs = torch.cat([output @ activate(hidden, points)[0] for hidden, output, _ in members])
        mean = outputs.mean(0)
        return mean, ((outputs - mean).square().sum(0) / (MEMBERS - 1)).sqrt()

    return in_chunks(predict, unseen, members[0][1].numel(), torch.device("cpu"))


def compare(label, batch, loop, number):
    """CPU time, in turns and the best of seven, so that other load on the machine hardly counts."""
    turns = [
        [timeit.timeit(run, timer=time.process_time, number=number) for run in (batch, loop)]
        for _ in range(7)
    ]
    batched, looped = 1e3 * np.min(turns, axis=0) / number
    print(f"  {label}: batch {batched:.2f} ms, loop {looped:.2f} ms, ratio {looped / batched:.2f}")


def measure(calls):
    neurons = max(20, calls // 2)
    points = as_tensor(2 * random.normal(size=(calls, DIMENSION)), "cpu")
    values = points.sum(1) + 0.1 * points.square().sum(1)
    pool = as_tensor(random.uniform(-0.5, 0.5, (MEMBERS, 10 * neurons, DIMENSION + 1)), "cpu")

    def fit_batch():
        return train(pool, points, values, neurons)

    def fit_loop():
        return [train(member, points, values, neurons) for member in pool.split(1)]

    networks, members = Networks(*fit_batch()[:2], 0.0, 1.0, 1.0), fit_loop()
    print(f"{calls} calls, {networks.output.shape[1]} neurons a member")
    compare("fit", fit_batch, fit_loop, 10)
    for count, number in ((300, 30), (10_000, 2)):
        unseen = random.normal(size=(count, DIMENSION))
        compare(
            f"predict {count} points",
            lambda unseen=unseen: networks.predict(unseen),
            lambda unseen=unseen: predict_in_a_loop(members, unseen),
            number,
        )
    difference = np.subtract(networks.predict(unseen), predict_in_a_loop(members, unseen))
    print(f"  largest difference {abs(difference).max():.1e}")


print(f"{MEMBERS} members, {DIMENSION} inputs, {torch.get_num_threads()} CPU thread(s)")
measure(30)
measure(120)
