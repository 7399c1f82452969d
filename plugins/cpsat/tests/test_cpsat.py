import mpmbench


def test_it_conforms():
    assert mpmbench.check_algorithm("cpsat") == []


def test_it_proves_the_known_optima():
    records = mpmbench.run("cpsat", [instance for instance in mpmbench.suite("quick") if instance.n == 10])
    assert [(record.status, record.cost) for record in records] == [("optimal", each.best_known) for each in records]
