/* One view ray and one shadow ray for each pixel, in Embree's packets of 4 by 4, on every core. For compare.py. */
#include <embree3/rtcore.h>
#include <math.h>
#include <string.h>

enum { SIDE = 4, PACKET = SIDE * SIDE };
/* Shadow rays start this far along, in metres, to clear their own triangle. */
static const float SHADOW_START = 2e-3f;
static RTCScene scene;

/* `corners` holds three points for each triangle. */
void build(const float *corners, unsigned triangles) {
  RTCDevice device = rtcNewDevice(NULL);
  RTCGeometry mesh = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE);
  memcpy(rtcSetNewGeometryBuffer(mesh, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, 12, triangles * 3), corners,
         triangles * 36ul);
  unsigned *indices = rtcSetNewGeometryBuffer(mesh, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, 12, triangles);
  for (unsigned corner = 0; corner < triangles * 3; corner++) indices[corner] = corner;
  rtcCommitGeometry(mesh);
  scene = rtcNewScene(device);
  rtcSetSceneBuildQuality(scene, RTC_BUILD_QUALITY_HIGH);
  rtcAttachGeometry(scene, mesh);
  rtcCommitScene(scene);
}

/* The ray through pixel (x, y) runs along corner + x right + y down. */
typedef struct { float eye[3], corner[3], right[3], down[3], sun[3]; } View;

void draw(const View *view, int width, int height, unsigned char *grey) {
#pragma omp parallel for schedule(dynamic)
  for (int top = 0; top < height; top += SIDE) {
    struct RTCIntersectContext context;
    rtcInitIntersectContext(&context);
    context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
    for (int left = 0; left < width; left += SIDE) {
      struct RTCRayHit16 packet;
      struct RTCRay16 *ray = &packet.ray;
      float *origin[3] = {ray->org_x, ray->org_y, ray->org_z}, *way[3] = {ray->dir_x, ray->dir_y, ray->dir_z};
      float *normal[3] = {packet.hit.Ng_x, packet.hit.Ng_y, packet.hit.Ng_z}, lambert[PACKET];
      _Alignas(64) int active[PACKET];
      for (int lane = 0; lane < PACKET; lane++) {
        for (int axis = 0; axis < 3; axis++) {
          origin[axis][lane] = view->eye[axis];
          way[axis][lane] =
              view->corner[axis] + view->right[axis] * (left + lane % SIDE) + view->down[axis] * (top + lane / SIDE);
          normal[axis][lane] = 1;
        }
        ray->tnear[lane] = ray->time[lane] = ray->flags[lane] = 0;
        ray->tfar[lane] = INFINITY;
        active[lane] = ray->mask[lane] = packet.hit.geomID[lane] = -1;
      }
      rtcIntersect16(active, scene, &context, &packet);

      for (int lane = 0; lane < PACKET; lane++) {
        /* Embree checks even the idle lanes of a packet, so a ray that met nothing must not start at infinity. */
        int is_hit = packet.hit.geomID[lane] != RTC_INVALID_GEOMETRY_ID;
        float to_sun = 0, to_eye = 0, square = 0, depth = is_hit ? ray->tfar[lane] : 0;
        for (int axis = 0; axis < 3; axis++) {
          to_sun += normal[axis][lane] * view->sun[axis];
          to_eye -= normal[axis][lane] * way[axis][lane];
          square += normal[axis][lane] * normal[axis][lane];
          origin[axis][lane] += way[axis][lane] * depth;
          way[axis][lane] = view->sun[axis];
        }
        lambert[lane] = (to_eye < 0 ? -to_sun : to_sun) / sqrtf(square);
        active[lane] = -(is_hit && lambert[lane] > 0);
        ray->tnear[lane] = SHADOW_START;
        ray->tfar[lane] = INFINITY;
      }
      rtcOccluded16(active, scene, &context, ray);
      for (int lane = 0; lane < PACKET; lane++)
        grey[(top + lane / SIDE) * width + left + lane % SIDE] =
            active[lane] && ray->tfar[lane] > 0 ? 60 + 190 * lambert[lane] : 60;
    }
  }
}
