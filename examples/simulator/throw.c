/* How far does a ball fly, with air resistance and backspin?
 * It knows nothing of CLARSTA: it reads three numbers and prints one.
 *
 *     cc -O2 -o throw throw.c -lm
 *     clarsta run spec.toml --jobs 2 -- ./throw
 */
#include <math.h>
#include <stdio.h>

int main(void) {
    const double gravity = 9.81, drag = 0.005, lift = 0.002, step = 1e-4;
    double speed, degrees, spin;
    if (scanf("%lf %lf %lf", &speed, &degrees, &spin) != 3) {
        fprintf(stderr, "expected: speed angle spin\n");
        return 1;
    }

    double angle = degrees * acos(-1.0) / 180;
    double x = 0, y = 2, vx = speed * cos(angle), vy = speed * sin(angle);
    while (y + step * vy > 0) {
        double v = hypot(vx, vy);
        double ax = -drag * v * vx - lift * spin * vy;
        double ay = -drag * v * vy + lift * spin * vx - gravity;
        x += step * vx;
        y += step * vy;
        vx += step * ax;
        vy += step * ay;
    }
    printf("%.12g\n", x - y * vx / vy); /* where the last step meets the ground */
    return 0;
}
