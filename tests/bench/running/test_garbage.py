import mpmbench
from tests.support import LINE, plugin


def test_no_run_frees_the_garbage_of_the_one_before_on_its_clock():
    body = """
        import gc
        freed = []

        class Circle:
            def __del__(self):
                freed.append(self.seed)

        def litter(instance, context):
            gc.disable()
            before = len(freed)
            circle = Circle()
            circle.seed, circle.itself = context.seed, circle
            return Solution(loud(instance), stats={"freed before": before})
    """
    records = mpmbench.run("litter", LINE, plugins=plugin(body), repeats=3)
    assert [record.stats["freed before"] for record in records] == [0, 1, 2]
