import mpmbench
from tests.support import plugin


def test_a_sound_algorithm_passes():
    assert mpmbench.check_algorithm("mip[sweep=true]") == []


def test_each_check_catches_its_fault():
    file = plugin("""
        def careless(instance, context):
            if instance.n == 60:
                time.sleep(5)
            powers = loud(instance) * (1 + np.random.default_rng().random())
            return Solution(powers, powers.sum() if instance.name == "line" else None)
    """)
    assert {fault.partition(":")[0] for fault in mpmbench.check_algorithm("careless", plugins=file)} == {
        "feasible on awkward instances",
        "no false bound",
        "keeps the time limit",
        "same seed, same result",
    }
