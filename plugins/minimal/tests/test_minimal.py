import mpmbench


def test_it_conforms():
    assert mpmbench.check_algorithm("two-hops") == []


def test_it_takes_the_relay_in_the_middle():
    line = mpmbench.Instance(coordinates=[[0, 0], [1, 0], [2, 0], [4, 0]])
    assert mpmbench.solve(line, "two-hops").powers == [4, 0, 4, 0]
